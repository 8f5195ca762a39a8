// The chosen match in words: its stops, legs and price.

const STOP_TIMES = ["departs_at", "pickup_at", "dropoff_at", "driver_arrives_at"];
const CAVEATS = { route: "", sketch: "No stored route: the lines are straight." };

function showDetail(pair, places, today) {
  byId("hint").hidden = Boolean(pair);
  byId("story").hidden = !pair;
  if (!pair) return;
  const field = (name) => byId("story").querySelector(`[data-field="${name}"]`);
  const texts = {
    driver: pair.driver_id,
    rider: pair.rider_id,
    status: describeStatus(pair),
    price: hundredths(pair.price),
    fairness: describeFairness(pair),
    caveat: CAVEATS[pair.shape] ?? "Its locations were erased, so it is not on the map.",
  };
  for (const name of [...LEGS, "detour"]) texts[name] = kilometres(pair[`${name}_m`]);
  STOP_TIMES.forEach((name, stop) => {
    texts[`time${stop}`] = clock(pair[name], today, { seconds: true });
    texts[`place${stop}`] = places[stop] ? `near ${places[stop]}` : "";
  });
  for (const [name, text] of Object.entries(texts)) field(name).textContent = text;
  field("status").classList.toggle("ended", hasEnded(pair));
}

function describeStatus({ match_id, status, ended_by }) {
  if (match_id === null) return "not booked";
  return `match ${match_id}, ${status}${ended_by ? ` by the ${ended_by}` : ""}`;
}

function describeFairness({ candidates, cheapest_price, price }) {
  if (candidates === null) return "";
  if (candidates === 1) return "(the only candidate)";
  const cheapest = `the cheapest of ${whole(candidates)} candidates`;
  return cheapest_price < price ? `(${cheapest} was ${hundredths(cheapest_price)})` : `(${cheapest})`;
}
