// Ties the tables, the map and the detail together. The address keeps the choice, so that it can be sent on.
// All scripts listen with addEventListener: a handler such as onkeydown cancels its event if it happens to return false.

const data = JSON.parse(byId("data").textContent);
for (const ride of data.rides) ride.itinerary = data.itineraries[ride.itinerary];
const riders = [...data.rides, ...data.unserved];
const map = await RoadMap.open(data.map, riders, choose);
const finder = new Finder(data, { onChoose: choose, onFind: chooseAndReveal, onList: (listed) => map.list(listed) });

const fragmentOf = (rider) => (rider.itinerary ? `#match-${rider.key}` : `#rider-${encodeURIComponent(rider.rider_id)}`);

function show(rider) {
  showDetail(rider, rider && map.roadNamesAt(rider), data);
  finder.choose(rider);
  map.choose(rider);
}

function choose(rider) {
  show(rider);
  try {
    history.replaceState(null, "", rider ? fragmentOf(rider) : "#");
  } catch {
    // Previews in a sandbox refuse this, and the page works without it.
  }
}

// On a narrow screen the map is above the table, and may be out of sight.
function revealMap() {
  if (byId("map").getBoundingClientRect().top < -40) byId("map").scrollIntoView();
}

function chooseAndReveal(rider) {
  choose(rider);
  revealMap();
}

// The cross goes away with the choice, so it hands the focus to the hint that takes its place.
function showAll() {
  const crossHadFocus = document.activeElement === byId("clear");
  choose(null);
  if (crossHadFocus) byId("hint").focus({ preventScroll: true });
}

function listReason(reason) {
  byId("search").value = reason;
  choose(null);
  finder.open(finder.tables[1]);
  finder.search();
  revealMap();
  finder.opened.focus();
}

function followFragment() {
  show(riders.find((rider) => location.hash === fragmentOf(rider)));
}

for (const table of finder.tables) table.body.addEventListener("click", revealMap);
for (const button of document.querySelectorAll("[data-reason]")) {
  button.addEventListener("click", () => listReason(button.dataset.reason));
}
byId("clear").addEventListener("click", showAll);
addEventListener("keydown", ({ key, target }) => {
  const emptiesSearch = target === byId("search") && target.value;
  if (key === "Escape" && !emptiesSearch) showAll();
});
addEventListener("hashchange", followFragment);
followFragment();
