// Ties the tables, the map and the detail together. The address keeps the choice, so that it can be sent on.

const data = JSON.parse(byId("data").textContent);
for (const ride of data.rides) ride.journey = data.journeys[ride.journey];
const riders = [...data.rides, ...data.unserved];
const map = await RoadMap.open(data.map, riders, choose);
const finder = new Finder(data, { onChoose: choose, onList: (listed) => map.list(listed) });

const addressOf = (rider) => (rider.journey ? `#match-${rider.key}` : `#rider-${encodeURIComponent(rider.rider_id)}`);

function show(rider) {
  showDetail(rider, rider && map.placesOf(rider), data);
  finder.choose(rider);
  map.choose(rider);
}

function choose(rider) {
  show(rider);
  try {
    history.replaceState(null, "", rider ? addressOf(rider) : "#");
  } catch {
    // Previews in a sandbox refuse this, and the page works without it.
  }
}

// On a narrow screen the map is above the table, and may be out of sight.
function revealMap() {
  if (byId("map").getBoundingClientRect().top < -40) byId("map").scrollIntoView();
}

function listReason(reason) {
  byId("search").value = reason;
  choose(null);
  finder.open(finder.tables[1]);
  finder.search();
  revealMap();
}

function followAddress() {
  show(riders.find((rider) => location.hash === addressOf(rider)));
}

for (const table of finder.tables) table.body.addEventListener("click", revealMap);
for (const button of document.querySelectorAll("[data-reason]")) button.onclick = () => listReason(button.dataset.reason);
byId("clear").onclick = () => choose(null);
addEventListener("keydown", (event) => event.key === "Escape" && event.target !== byId("search") && choose(null));
addEventListener("hashchange", followAddress);
followAddress();
