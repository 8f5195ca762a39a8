// Ties the table, the map and the detail together. The address keeps the choice, so that it can be sent on.

const { pairs, today, map: packedMap } = JSON.parse(byId("data").textContent);
const map = await RoadMap.open(packedMap, pairs, choose);
const table = new MatchTable(pairs, today, { onChoose: choose, onList: (listed) => map.list(listed) });

function show(pair) {
  showDetail(pair, pair && map.placesOf(pair), today);
  table.choose(pair);
  map.choose(pair);
}

function choose(pair) {
  show(pair);
  try {
    history.replaceState(null, "", pair ? `#match-${pair.key}` : "#");
  } catch {
    // Previews in a sandbox refuse this, and the page works without it.
  }
}

// On a narrow screen the map is above the table, and may be out of sight.
function revealMap() {
  if (byId("map").getBoundingClientRect().top < -40) byId("map").scrollIntoView();
}

function followAddress() {
  show(pairs.find((pair) => location.hash === `#match-${pair.key}`));
}

table.body.addEventListener("click", revealMap);
byId("clear").onclick = () => choose(null);
addEventListener("keydown", (event) => event.key === "Escape" && event.target !== byId("search") && choose(null));
addEventListener("hashchange", followAddress);
followAddress();
