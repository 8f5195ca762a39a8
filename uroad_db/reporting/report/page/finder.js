// The two tables, of matches and of unserved riders, with their tabs and the one search over both.

// Times are compared as instants, since an hour repeats when the clocks go back.
const timeColumn = (name, field, today) => ({
  name,
  value: (rider) => Date.parse(rider[field]),
  show: (rider) => clock(rider[field], today),
  isNumber: true,
});
const amountColumn = (name, value) => ({ name, value, show: (rider) => hundredths(value(rider)), isNumber: true });

const matchColumns = (today) => [
  {
    name: "Rider",
    value: (ride) => ride.rider_id,
    show: (ride) => [shortId(ride.rider_id), hasEnded(ride) ? element("span", ride.status, "badge ended") : ""],
  },
  { name: "Driver", value: (ride) => ride.driver_id, show: (ride) => shortId(ride.driver_id) },
  timeColumn("Pickup", "pickup_at", today),
  { name: "In car", value: (ride) => ride.journey.stops.length / 2, isNumber: true },
  amountColumn("Detour km", (ride) => ride.journey.detour_m / 1000),
  amountColumn("Price", (ride) => ride.price),
];

const unservedColumns = (today) => [
  { name: "Rider", value: (rider) => rider.rider_id, show: (rider) => shortId(rider.rider_id) },
  { name: "Reason", value: (rider) => rider.reason?.replaceAll("_", " ") ?? "purged" },
  timeColumn("From", "earliest_pickup", today),
  amountColumn("Trip km", (rider) => rider.trip_m / 1000),
];

class Finder {
  constructor({ rides, unserved, today }, { onChoose, onFind, onList }) {
    this.onList = onList;
    this.tables = [
      new RiderTable(byId("matches"), rides, matchColumns(today), onChoose),
      new RiderTable(byId("unserved"), unserved, unservedColumns(today), onChoose),
    ];
    for (const table of this.tables) this.tabOf(table).addEventListener("click", () => this.open(table));
    byId("search").addEventListener("input", () => this.search());
    byId("search").addEventListener("keydown", ({ key, isComposing }) => {
      // While composing, as in Japanese, Enter only confirms the word.
      if (key === "Enter" && !isComposing && this.opened.listed.length) onFind(this.bestFound());
    });
    this.open(this.tables[0]);
    this.search();
  }

  tabOf(table) {
    return document.querySelector(`[aria-controls="${table.panel.id}"]`);
  }

  open(opened) {
    this.opened = opened;
    for (const table of this.tables) {
      table.panel.hidden = table !== opened;
      this.tabOf(table).setAttribute("aria-pressed", table === opened);
    }
  }

  search() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const isWanted = ({ rider_id, driver_id, status, reason }) => {
      const text = [rider_id, driver_id, status, reason].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    };
    for (const table of this.tables) {
      table.list(isWanted);
      this.tabOf(table).querySelector("b").textContent = whole(table.listed.length);
    }
    if (!this.opened.listed.length) this.open(this.tables.find((table) => table.listed.length) ?? this.opened);
    this.onList(this.tables.flatMap((table) => table.listed));
  }

  // The very id that was typed, whole or as the tables show it, comes before those that only hold it.
  bestFound() {
    const typed = byId("search").value.trim();
    const found = this.tables.flatMap((table) => table.listed);
    const findId = (isTyped) => found.find(({ rider_id, driver_id }) => isTyped(rider_id) || (driver_id && isTyped(driver_id)));
    return (
      findId((id) => id === typed) ??
      findId((id) => withoutDateAndLeg(id).toLowerCase() === typed.toLowerCase()) ?? // Phones start with a capital.
      this.opened.listed[0]
    );
  }

  choose(rider) {
    if (rider) this.open(this.tables[rider.journey ? 0 : 1]);
    for (const table of this.tables) table.choose(rider);
  }
}
