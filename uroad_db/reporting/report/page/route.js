// The chosen rider on the map. A journey's lines start at its `line`: the driver's own trip, and then each leg.

const PIN_GAP_PX = 20;

// The kind of each leg, and how many riders it carries. A car may empty and then fetch another rider.
function legsOf({ stops }) {
  let aboard = 0;
  const legs = stops.map(({ kind }) => {
    const leg = { aboard, kind: aboard ? "rider_trip" : "pickup" };
    aboard += kind === "pickup" ? 1 : -1;
    return leg;
  });
  return [...legs, { aboard: 0, kind: "return" }];
}

const pinNamesOf = ({ journey }) => ["A", ...(journey?.stops.map((_, stop) => String(stop + 1)) ?? []), "B"];

// A rider's lines, from the first up to the last, or null if their locations were erased.
function linesOf({ journey, line }) {
  if (journey) return journey.shape && [journey.line, journey.line + journey.stops.length + 2];
  return line === null ? null : [line, line + 1];
}

// Where the trip starts, each stop, and where it ends.
function spotsOf(routes, rider) {
  const [first, end] = linesOf(rider);
  const spots = [];
  for (let line = rider.journey ? first + 1 : first; line < end; line++) spots.push(routes.first(line));
  return [...spots, routes.last(end - 1)];
}

// Where the rider gets in and out, or wanted to.
function ownSpotsOf(routes, rider) {
  const isOwn = (_, spot) => !rider.journey || rider.journey.stops[spot - 1]?.rider_id === rider.rider_id;
  return spotsOf(routes, rider).filter(isOwn);
}

function routeLayers(routes, { journey, line }, renderer) {
  const stroke = (number, color, weight, dashArray) =>
    L.polyline(routes.latLngs(number), { color, weight, dashArray, renderer, interactive: false });
  if (!journey) return [stroke(line, "#fff", 7), stroke(line, colour("unserved"), 3.5, "1 8")];
  const legs = legsOf(journey).map((leg, number) => ({ ...leg, line: journey.line + 1 + number }));
  // Legs with riders come last and are narrower, so that a leg that doubles back along one still shows.
  legs.sort((one, other) => one.aboard - other.aboard);
  return [
    ...legs.map((leg) => stroke(leg.line, "#fff", 10)),
    ...legs.map((leg) => stroke(leg.line, colour(leg.kind), leg.aboard ? 5 : 7)),
    stroke(journey.line, "#fff", 3.5, "5 7"),
    stroke(journey.line, colour("driver_trip"), 2, "5 7"),
  ];
}

// Stops that would cover one another share a pin.
function pinLayers(routes, rider, leaflet) {
  const [names, pins] = [pinNamesOf(rider), []];
  spotsOf(routes, rider).map(toLatLng).forEach((latLng, spot) => {
    const pixel = leaflet.project(latLng);
    const shared = pins.find((pin) => pin.pixel.distanceTo(pixel) < PIN_GAP_PX);
    if (shared) shared.names.push(names[spot]);
    else pins.push({ latLng, pixel, names: [names[spot]] });
  });
  return pins.map((pin) => marker(pin.latLng, element("span", pin.names.join("·"), "pin"), "map-pin"));
}
