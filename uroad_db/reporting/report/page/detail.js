// The panel under the map, which describes the chosen rider: their car's stops, or why they have no seat.

const LEG_NAMES = { pickup: "Pickup", rider_trip: "Rider trip", return: "Return" };
const CAVEATS = { route: "", sketch: "No stored route: the lines are straight." };
const ERASED = "Its locations were erased, so it is not on the map.";

const figure = (name, value, more = "", className = "") =>
  element("span", [...[name].flat(), " ", element("b", value), element("span", more && ` ${more}`)], className);

function showDetail(rider, roadNames, { today, explanations }) {
  byId("hint").hidden = Boolean(rider);
  byId("choice").hidden = !rider;
  if (!rider) return;
  const detail = rider.itinerary ? describeRide(rider, today) : describeUnserved(rider, today, explanations);
  const part = (selector) => byId("choice").querySelector(selector);
  const names = pinNamesOf(rider);
  part("h3").replaceChildren(...detail.title);
  Object.assign(part(".badge"), { textContent: detail.badge, className: rider.itinerary && !hasEnded(rider) ? "badge" : "badge ended" });
  Object.assign(part(".reason"), { textContent: detail.reason, hidden: !detail.reason });
  part(".stops").replaceChildren(...detail.steps.map((step, position) => stepItem(step, names[position], roadNames[position])));
  part(".stops").dataset.steps = detail.steps.length;
  part(".figures").replaceChildren(...detail.figures, element("em", detail.caveat));
}

function stepItem({ time, words, leg, isOwn }, name, roadName) {
  const item = element("li", element("span", name, "pin"), isOwn ? "chosen" : "");
  if (leg) item.append(element("span", leg.words, `leg ${leg.kind}`));
  item.append(element("span", [element("b", time), " ", ...words], "when"), element("bdi", roadName ? `near ${roadName}` : "", "where"));
  return item;
}

function describeRide(ride, today) {
  const { itinerary } = ride;
  const pickups = itinerary.stops.filter((stop) => stop.kind === "pickup");
  const isShared = pickups.length > 1;
  const time = (timestamp) => clock(timestamp, today, { seconds: true });
  const steps = [
    { time: time(itinerary.departs_at), words: ["Driver leaves"] },
    ...itinerary.stops.map(({ kind, rider_id, stop_at, price }) => ({
      time: time(stop_at),
      words: [shortId(rider_id), kind === "pickup" ? ` gets in, pays\u00a0${twoDecimals(price)}` : " gets out"],
      isOwn: isShared && rider_id === ride.rider_id,
    })),
    { time: time(itinerary.arrives_at), words: ["Driver arrives"] },
  ];
  // A ride's distances are those of the driver with that rider alone, so a shared car shows who is aboard instead.
  legsOf(itinerary).forEach(({ kind, aboard }, leg) => {
    const alone = [`${LEG_NAMES[kind]} `, element("b", kilometres(ride[`${kind}_m`]))];
    steps[leg].leg = { kind, words: isShared ? (aboard ? `${aboard} aboard` : "empty") : alone };
  });
  const riders = pickups.flatMap((stop, n) => [n === 0 ? "" : n < pickups.length - 1 ? ", " : " and ", shortId(stop.rider_id)]);
  const minutes = itinerary.detour_minutes === null ? "" : `and ${itinerary.detour_minutes.toFixed(1)} min`;
  return {
    title: ["Driver ", shortId(ride.driver_id), isShared ? " takes riders " : " takes rider ", ...riders],
    badge: describeStatus(ride),
    steps,
    figures: [
      figure("Driver's own trip", kilometres(ride.driver_trip_m), "", "own"),
      figure("Detour", kilometres(itinerary.detour_m), minutes),
      figure(isShared ? ["Price for ", shortId(ride.rider_id)] : "Price", twoDecimals(ride.price), describeFairness(ride, isShared)),
    ],
    caveat: CAVEATS[itinerary.shape] ?? ERASED,
  };
}

function describeUnserved(rider, today, explanations) {
  const window = `${clock(rider.earliest_pickup, today)} to ${clock(rider.latest_pickup, today)}`;
  return {
    title: ["Rider ", element("bdi", rider.rider_id), " has no match"],
    badge: rider.reason ?? rider.status,
    reason: explanations[rider.reason] ?? "The reason was purged.",
    steps: [
      { time: window, words: ["Pickup window"], leg: { kind: "wanted", words: ["Trip ", element("b", kilometres(rider.trip_m))] } },
      { time: "", words: ["Destination"] },
    ],
    figures: [figure("Highest price", twoDecimals(rider.max_price)), figure("The request is now", rider.status)],
    caveat: rider.line === null ? ERASED : "",
  };
}

function describeStatus({ match_id, car_id, status, ended_by }) {
  if (match_id === null) return "not booked";
  return `match ${match_id} in car ${car_id}, ${status}${ended_by ? ` by the ${ended_by}` : ""}`;
}

function describeFairness({ candidates, cheapest_price, price }, isShared) {
  if (candidates === null) return "";
  if (isShared) return `(${twoDecimals(cheapest_price)} alone with their cheapest candidate)`;
  if (candidates === 1) return "(the only candidate)";
  const cheapest = `the cheapest of ${integer(candidates)} candidates`;
  return cheapest_price < price ? `(${cheapest} was ${twoDecimals(cheapest_price)})` : `(${cheapest})`;
}
