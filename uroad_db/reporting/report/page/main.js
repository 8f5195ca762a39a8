// Connects the tables, the map and the detail. The URL's fragment holds the chosen rider, so that a link can show them.
// All scripts use addEventListener, since a handler such as onkeydown cancels its event if it happens to return false.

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
    // A sandboxed preview refuses to change the URL. The page works without that.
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

// Clears the choice. That hides the close button, so the hint that replaces it takes the focus.
function showAll() {
  const buttonHadFocus = document.activeElement === byId("clear");
  choose(null);
  if (buttonHadFocus) byId("hint").focus({ preventScroll: true });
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
