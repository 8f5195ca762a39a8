// The two tables, of matches and of unserved riders, with their tabs and the one search over both.

const PAGE_ROWS = 100;
const naturally = new Intl.Collator("en", { numeric: true }).compare;

// A table of riders that sorts, turns pages, and lets a row be chosen by pointer or by key.
class RiderTable {
  // A column has a `name`, a function `value` to sort by, and a function `show` if its cell is not just that value.
  // With `isNumber` it sorts as numbers and is aligned to the right.
  constructor(panel, riders, columns, onChoose) {
    Object.assign(this, { panel, riders: [...riders], columns, onChoose });
    this.part = (selector) => panel.querySelector(selector);
    this.body = this.part("tbody");
    this.part("thead tr").append(...columns.map((column) => this.headingOf(column)));
    const [previous, next] = [this.part(".previous"), this.part(".next")];
    previous.addEventListener("click", () => this.turnBy(-PAGE_ROWS, previous, next));
    next.addEventListener("click", () => this.turnBy(PAGE_ROWS, next, previous));
    this.body.addEventListener("keydown", (event) => this.step(event));
  }

  list(isWanted) {
    this.isWanted = isWanted;
    this.listed = this.riders.filter(isWanted);
    this.turnTo(0);
  }

  headingOf(column) {
    const heading = element("th", element("button", column.name), column.isNumber ? "number" : "");
    heading.scope = "col";
    heading.addEventListener("click", () => this.sort(heading, column));
    return heading;
  }

  sort(heading, { value, isNumber }) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    this.part("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = isNumber ? (one, other) => one - other : naturally;
    this.riders.sort((one, other) => sign * compare(value(one), value(other)));
    this.list(this.isWanted);
  }

  // On reaching the first or the last page the pressed button is disabled, so the other one takes the focus.
  turnBy(rows, pressed, opposite) {
    this.turnTo(this.first + rows);
    if (pressed.disabled) opposite.focus();
  }

  turnTo(first) {
    const [page, total] = [this.listed.slice(first, first + PAGE_ROWS), this.listed.length];
    this.first = first;
    this.body.replaceChildren(...page.map((rider) => this.rowOf(rider)));
    this.part(".rows").scrollTop = 0;
    this.part(".count").textContent = total ? `${integer(first + 1)}–${integer(first + page.length)} of ${integer(total)}` : "None found";
    this.part(".previous").disabled = first === 0;
    this.part(".next").disabled = first + PAGE_ROWS >= total;
    this.mark();
  }

  rowOf(rider) {
    const cellOf = ({ value, show = value, isNumber }) => element("td", show(rider), isNumber ? "number" : "");
    const row = element("tr", this.columns.map(cellOf));
    row.addEventListener("click", () => this.onChoose(rider));
    return row;
  }

  choose(rider) {
    this.chosen = rider;
    const position = this.listed.indexOf(rider);
    const first = position - (position % PAGE_ROWS);
    if (position >= 0 && first !== this.first) this.turnTo(first);
    const row = this.mark();
    if (!row) return;
    // Scrolls the row into sight by hand, since scrollIntoView would move the whole page too.
    const scroller = this.part(".rows");
    const { scrollTop, clientHeight } = scroller;
    const lowest = row.offsetTop - this.body.offsetTop;
    scroller.scrollTop = clamp(scrollTop, row.offsetTop + row.offsetHeight - clientHeight, lowest);
  }

  // Highlights the chosen row and the others of its car, and returns the chosen row if it is on this page.
  // Tab stops at only one row of the table: the chosen one, or else the first.
  mark() {
    const rows = [...this.body.rows];
    const chosenRow = rows[this.listed.indexOf(this.chosen) - this.first];
    for (const [position, row] of rows.entries()) {
      const { itinerary } = this.listed[this.first + position];
      row.classList.toggle("same-car", Boolean(itinerary) && itinerary === this.chosen?.itinerary);
      row.setAttribute("aria-current", row === chosenRow);
      row.tabIndex = row === (chosenRow ?? rows[0]) ? 0 : -1;
    }
    return chosenRow;
  }

  // Moves the choice by keyboard.
  step(event) {
    const here = this.first + event.target.sectionRowIndex;
    const last = this.listed.length - 1;
    const targets = { Enter: here, " ": here, ArrowUp: here - 1, ArrowDown: here + 1, Home: 0, End: last };
    if (!(event.key in targets) || isShortcut(event)) return;
    event.preventDefault();
    this.onChoose(this.listed[clamp(targets[event.key], 0, last)]);
    this.focus();
  }

  // Focuses the row at which Tab stops, and scrolls to it: on a narrow screen, the detail above the table changes its
  // height with the choice, and may push the row out of sight.
  focus() {
    const row = this.part('tr[tabindex="0"]');
    row?.focus({ preventScroll: true });
    row?.scrollIntoView({ block: "nearest" });
  }
}

// Times sort as timestamps and not as text, since an hour repeats when the clocks go back.
const timeColumn = (name, field, today) => ({
  name,
  value: (rider) => Date.parse(rider[field]),
  show: (rider) => clock(rider[field], today),
  isNumber: true,
});
const amountColumn = (name, value) => ({ name, value, show: (rider) => twoDecimals(value(rider)), isNumber: true });

const matchColumns = (today) => [
  {
    name: "Rider",
    value: (ride) => ride.rider_id,
    show: (ride) => [shortId(ride.rider_id), hasEnded(ride) ? element("span", ride.status, "badge ended") : ""],
  },
  { name: "Driver", value: (ride) => ride.driver_id, show: (ride) => shortId(ride.driver_id) },
  timeColumn("Pickup", "pickup_at", today),
  { name: "In car", value: (ride) => ride.itinerary.stops.length / 2, isNumber: true },
  amountColumn("Detour km", (ride) => ride.itinerary.detour_m / 1000),
  amountColumn("Price", (ride) => ride.price),
];

const unservedColumns = (today) => [
  { name: "Rider", value: (rider) => rider.rider_id, show: (rider) => shortId(rider.rider_id) },
  { name: "Reason", value: (rider) => rider.reason?.replaceAll("_", " ") ?? "purged" },
  timeColumn("From", "earliest_pickup", today),
  amountColumn("Trip km", (rider) => rider.trip_m / 1000),
];

// The search box and the tabs, over both tables.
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
      // While an input method is composing a word, as in Japanese, Enter only confirms that word.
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
      this.tabOf(table).querySelector("b").textContent = integer(table.listed.length);
    }
    if (!this.opened.listed.length) this.open(this.tables.find((table) => table.listed.length) ?? this.opened);
    this.onList(this.tables.flatMap((table) => table.listed));
  }

  // Returns the rider whom Enter chooses. An id that equals the typed text, in full or as the tables shorten it, beats
  // one that only contains it: `p13` finds p13 and not p130.
  bestFound() {
    const typed = byId("search").value.trim();
    const found = this.tables.flatMap((table) => table.listed);
    const findId = (isTyped) => found.find(({ rider_id, driver_id }) => isTyped(rider_id) || (driver_id && isTyped(driver_id)));
    return (
      findId((id) => id === typed) ??
      findId((id) => withoutDateAndDirection(id).toLowerCase() === typed.toLowerCase()) ?? // Phones capitalise.
      this.opened.listed[0]
    );
  }

  choose(rider) {
    if (rider) this.open(this.tables[rider.itinerary ? 0 : 1]);
    for (const table of this.tables) table.choose(rider);
  }
}
