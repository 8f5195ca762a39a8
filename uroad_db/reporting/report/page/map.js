// The map: roads, a dot for each rider who is listed, and the chosen rider's trip. Leaflet does the panning and zooming.

const MAX_ZOOM = 18; // Points are rounded to metres, which would show any closer.
const MAX_FITTED_ZOOM = 16;
const PIN_GAP_PX = 20;
const DOT_STYLES = {
  elsewhere: { color: colour("elsewhere"), fillColor: "#fff", weight: 1.5 },
  matched: { color: "#fff", fillColor: colour("rider_trip"), weight: 1 },
  unserved: { color: colour("unserved"), fillColor: "#fff", weight: 2.5 },
};

function kindOf({ itinerary, reason }) {
  return itinerary ? "matched" : reason === "person_already_booked" ? "elsewhere" : "unserved";
}

class RoadMap {
  static async open(packed, riders, onChoose) {
    const [roads, routes, ranks, nameNumbers] = await Promise.all([
      Lines.unpack(packed.roads),
      Lines.unpack(packed.routes),
      unpackIntegers(packed.road_ranks),
      unpackIntegers(packed.road_name_numbers),
    ]);
    Object.assign(roads, { ranks, nameOf: (line) => packed.road_names[nameNumbers[line]] });
    return new RoadMap(roads, routes, packed.extent, riders.filter(linesOf), onChoose);
  }

  constructor(roads, routes, networkBox, riders, onChoose) {
    Object.assign(this, { roads, routes, chosen: null });
    const points = riders.flatMap((rider) => ownPointsOf(routes, rider));
    this.extent = points.length ? L.latLngBounds(points.map(toLatLng)) : toBounds(networkBox);
    this.leaflet = L.map("leaflet", { maxZoom: MAX_ZOOM, zoomSnap: 0.25, zoomControl: false, attributionControl: false });
    for (const pane of ["names", "dots", "route"]) this.leaflet.createPane(pane);
    [this.names, this.dots, this.route, this.pins] = [1, 2, 3, 4].map(() => L.layerGroup().addTo(this.leaflet));
    this.routeRenderer = L.svg({ pane: "route", padding: 0.5 });
    this.makeDots(riders, onChoose);
    this.addControls();
    this.leaflet.on("movestart", () => this.setMoving(true)).on("moveend", () => this.layOutLabels());
    this.tiles = new RoadTiles(roads).on("loading load", () => this.setMoving(this.isMoving)).addTo(this.leaflet);
    new ResizeObserver(() => this.resize()).observe(byId("leaflet"));
  }

  makeDots(riders, onChoose) {
    const renderer = L.canvas({ pane: "dots", tolerance: 5 });
    const radius = riders.length > 1500 ? 3 : 4;
    this.dotOf = new Map();
    for (const rider of riders) {
      const style = { ...DOT_STYLES[kindOf(rider)], radius, fillOpacity: 0.9, renderer };
      const dot = L.circleMarker(toLatLng(ownPointsOf(this.routes, rider)[0]), style);
      // The tooltip is an element, since Leaflet would treat a string as markup.
      dot.bindTooltip(() => element("span", rider.rider_id), { direction: "top" }).on("click", () => onChoose(rider));
      this.dotOf.set(rider, dot);
    }
    const kinds = new Set(riders.map(kindOf));
    for (const key of byId("legend").children) key.hidden = !kinds.has(key.className);
  }

  addControls() {
    const { leaflet } = this;
    L.control.scale({ imperial: false }).addTo(leaflet);
    byId("zoom-in").addEventListener("click", () => leaflet.zoomIn());
    byId("zoom-out").addEventListener("click", () => leaflet.zoomOut());
    byId("fit").addEventListener("click", () => this.fit());
    byId("leaflet").addEventListener("keydown", (event) => {
      if (event.key === "0" && !isShortcut(event)) this.fit();
    });
    // The map fills most of the window, so the wheel scrolls the page until the map is clicked.
    leaflet.scrollWheelZoom.disable();
    leaflet.on("focus", () => leaflet.scrollWheelZoom.enable()).on("blur", () => leaflet.scrollWheelZoom.disable());
  }

  // Shows the dots of these riders only. Unserved riders are drawn last, so that no match hides one.
  list(riders) {
    this.dots.clearLayers();
    for (const kind of Object.keys(DOT_STYLES)) {
      for (const rider of riders) if (kindOf(rider) === kind) this.dotOf.get(rider)?.addTo(this.dots);
    }
  }

  choose(rider) {
    this.chosen = rider && linesOf(rider) ? rider : null;
    byId("map").classList.toggle("has-choice", Boolean(this.chosen));
    this.route.clearLayers();
    this.fit();
    if (this.chosen) routeLayers(this.routes, rider, this.routeRenderer).forEach((layer) => layer.addTo(this.route));
  }

  // Returns the name of the nearest road, or null, for each of the rider's pins.
  roadNamesAt(rider) {
    return linesOf(rider) ? stopPointsOf(this.routes, rider).map((point) => nearestRoadName(this.roads, point)) : [];
  }

  fit() {
    const bounds = this.chosen ? toBounds(this.routes.box(...linesOf(this.chosen))) : this.extent;
    const marginPx = this.chosen ? 44 : 20;
    this.leaflet.invalidateSize({ pan: false });
    this.leaflet.fitBounds(bounds, { padding: [marginPx, marginPx], maxZoom: MAX_FITTED_ZOOM, animate: false });
    this.isFitted = true;
  }

  resize() {
    if (this.isFitted) this.fit();
    else this.leaflet.invalidateSize();
  }

  // Names and pins must not overlap, so they are laid out again for each view.
  layOutLabels() {
    const { leaflet } = this;
    this.names.clearLayers();
    this.pins.clearLayers();
    roadLabels(this.roads, viewOf(leaflet.getPixelBounds(), leaflet.getZoom())).forEach((name) => name.addTo(this.names));
    if (this.chosen) pinLayers(this.routes, this.chosen, leaflet).forEach((pin) => pin.addTo(this.pins));
    this.setMoving(false);
  }

  setMoving(isMoving) {
    this.isMoving = isMoving;
    if (isMoving) this.isFitted = false;
    byId("map").setAttribute("aria-busy", Boolean(isMoving || this.tiles.isLoading()));
  }
}

// Returns the kind of each leg, and how many riders it carries. A car may empty, and so have a second pickup leg.
function legsOf({ stops }) {
  let aboard = 0;
  const legs = stops.map(({ kind }) => {
    const leg = { aboard, kind: aboard ? "rider_trip" : "pickup" };
    aboard += kind === "pickup" ? 1 : -1;
    return leg;
  });
  return [...legs, { aboard: 0, kind: "return" }];
}

const pinNamesOf = ({ itinerary }) => ["A", ...(itinerary?.stops.map((_, stop) => String(stop + 1)) ?? []), "B"];

// Returns the numbers of a rider's lines in `routes` as [first, one past the last], or null if a location was erased.
// An itinerary has the driver's own trip and then each leg. An unserved rider has one straight line.
function linesOf({ itinerary, line }) {
  if (itinerary) return itinerary.shape && [itinerary.line, itinerary.line + itinerary.stops.length + 2];
  return line === null ? null : [line, line + 1];
}

// Returns the points that get a pin: the start of the trip, each stop, and its end.
function stopPointsOf(routes, rider) {
  const [first, end] = linesOf(rider);
  const points = [];
  for (let line = rider.itinerary ? first + 1 : first; line < end; line++) points.push(routes.first(line));
  return [...points, routes.last(end - 1)];
}

// Returns the two points where the rider gets in and out, or wanted to.
function ownPointsOf(routes, rider) {
  const isOwn = (_, position) => !rider.itinerary || rider.itinerary.stops[position - 1]?.rider_id === rider.rider_id;
  return stopPointsOf(routes, rider).filter(isOwn);
}

function routeLayers(routes, { itinerary, line }, renderer) {
  const stroke = (number, color, weight, dashArray) =>
    L.polyline(routes.latLngs(number), { color, weight, dashArray, renderer, interactive: false });
  if (!itinerary) return [stroke(line, "#fff", 7), stroke(line, colour("unserved"), 3.5, "1 8")];
  const legs = legsOf(itinerary).map((leg, number) => ({ ...leg, line: itinerary.line + 1 + number }));
  // Legs with riders come last and are narrower, so that a leg that doubles back along one still shows.
  legs.sort((one, other) => one.aboard - other.aboard);
  return [
    ...legs.map((leg) => stroke(leg.line, "#fff", 10)),
    ...legs.map((leg) => stroke(leg.line, colour(leg.kind), leg.aboard ? 5 : 7)),
    stroke(itinerary.line, "#fff", 3.5, "5 7"),
    stroke(itinerary.line, colour("driver_trip"), 2, "5 7"),
  ];
}

// Stops that would cover one another share a pin.
function pinLayers(routes, rider, leaflet) {
  const [names, pins] = [pinNamesOf(rider), []];
  stopPointsOf(routes, rider).map(toLatLng).forEach((latLng, position) => {
    const pixel = leaflet.project(latLng);
    const shared = pins.find((pin) => pin.pixel.distanceTo(pixel) < PIN_GAP_PX);
    if (shared) shared.names.push(names[position]);
    else pins.push({ latLng, pixel, names: [names[position]] });
  });
  return pins.map((pin) => marker(pin.latLng, element("span", pin.names.join("·"), "pin"), "map-pin"));
}
