// The map: roads, a dot for each rider whom the search finds, and the chosen rider's trip. Leaflet moves it.

const GREATEST_ZOOM = 18; // Points are whole metres.
const GREATEST_FITTED_ZOOM = 16;
const DOT_STYLES = {
  elsewhere: { color: colour("elsewhere"), fillColor: "#fff", weight: 1.5 },
  matched: { color: "#fff", fillColor: colour("rider_trip"), weight: 1 },
  unserved: { color: colour("unserved"), fillColor: "#fff", weight: 2.5 },
};

function kindOf({ journey, reason }) {
  return journey ? "matched" : reason === "person_already_booked" ? "elsewhere" : "unserved";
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
    const spots = riders.flatMap((rider) => ownSpotsOf(routes, rider));
    this.extent = spots.length ? L.latLngBounds(spots.map(toLatLng)) : toBounds(networkBox);
    this.leaflet = L.map("leaflet", { maxZoom: GREATEST_ZOOM, zoomSnap: 0.25, zoomControl: false, attributionControl: false });
    for (const pane of ["names", "dots", "route"]) this.leaflet.createPane(pane);
    [this.names, this.dots, this.route, this.pins] = [1, 2, 3, 4].map(() => L.layerGroup().addTo(this.leaflet));
    this.routeRenderer = L.svg({ pane: "route", padding: 0.5 });
    this.makeDots(riders, onChoose);
    this.addControls();
    this.leaflet.on("movestart", () => this.setMoving(true)).on("moveend", () => this.settle());
    this.tiles = new RoadTiles(roads).on("loading load", () => this.setMoving(this.isMoving)).addTo(this.leaflet);
    new ResizeObserver(() => this.resize()).observe(byId("leaflet"));
  }

  makeDots(riders, onChoose) {
    const renderer = L.canvas({ pane: "dots", tolerance: 5 });
    const radius = riders.length > 1500 ? 3 : 4;
    this.dotOf = new Map();
    for (const rider of riders) {
      const style = { ...DOT_STYLES[kindOf(rider)], radius, fillOpacity: 0.9, renderer };
      const dot = L.circleMarker(toLatLng(ownSpotsOf(this.routes, rider)[0]), style);
      // Leaflet would take a string for markup.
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

  // Unserved riders are drawn last, so that no match hides one.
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

  placesOf(rider) {
    return linesOf(rider) ? spotsOf(this.routes, rider).map((spot) => nearestRoadName(this.roads, spot)) : [];
  }

  fit() {
    const bounds = this.chosen ? toBounds(this.routes.box(...linesOf(this.chosen))) : this.extent;
    const marginPx = this.chosen ? 44 : 20;
    this.leaflet.invalidateSize({ pan: false });
    this.leaflet.fitBounds(bounds, { padding: [marginPx, marginPx], maxZoom: GREATEST_FITTED_ZOOM, animate: false });
    this.isFitted = true;
  }

  resize() {
    if (this.isFitted) this.fit();
    else this.leaflet.invalidateSize();
  }

  // Names and pins must not overlap, so they are laid out again for each view.
  settle() {
    const { leaflet } = this;
    this.names.clearLayers();
    this.pins.clearLayers();
    roadNames(this.roads, viewOf(leaflet.getPixelBounds(), leaflet.getZoom())).forEach((name) => name.addTo(this.names));
    if (this.chosen) pinLayers(this.routes, this.chosen, leaflet).forEach((pin) => pin.addTo(this.pins));
    this.setMoving(false);
  }

  setMoving(isMoving) {
    this.isMoving = isMoving;
    if (isMoving) this.isFitted = false;
    byId("map").setAttribute("aria-busy", Boolean(isMoving || this.tiles.isLoading()));
  }
}
