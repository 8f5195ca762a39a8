// The map: its view, what it shows, and when it is drawn.

const GREATEST_SCALE = 2; // Pixels a metre. Points are whole metres.
const REACH_PX = 10;

class RoadMap {
  static async open(packed, pairs, onChoose) {
    const [roads, routes, ranks, nameNumbers] = await Promise.all([
      Lines.unpack(packed.roads),
      Lines.unpack(packed.routes),
      unpackIntegers(packed.road_ranks),
      unpackIntegers(packed.road_name_numbers),
    ]);
    Object.assign(roads, { ranks, nameOf: (line) => packed.road_names[nameNumbers[line]] });
    const drawable = pairs.filter((pair) => pair.shape);
    drawable.forEach((pair, position) => {
      pair.line = LEGS.length * position;
      pair.pickup = stopsOf(routes, pair)[1];
    });
    const [left, bottom, right, top] = packed.extent;
    const extent = [roads, routes].find((lines) => lines.count)?.box() ?? [left, top, right, bottom];
    return new RoadMap({ roads, routes, extent, onChoose, listed: drawable });
  }

  constructor(parts) {
    Object.assign(this, parts);
    this.canvas = document.querySelector("#map canvas");
    this.fit();
    this.backdrop = new Backdrop(this.roads, this.view);
    this.leastScale = this.view.scale / 4;
    listenForGestures(this.canvas, this);
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.moveTo(this.view.with(this.size)))).observe(this.canvas);
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("fit").onclick = () => this.fit();
  }

  get size() {
    return { width: this.canvas.clientWidth || 1, height: this.canvas.clientHeight || 1 };
  }

  list(pairs) {
    this.listed = pairs.filter((pair) => pair.shape);
    this.redraw();
  }

  choose(pair) {
    this.chosen = pair?.shape ? pair : null;
    this.fit();
  }

  placesOf(pair) {
    return pair.shape ? stopsOf(this.routes, pair).map((stop) => nearestRoadName(this.roads, stop)) : [];
  }

  fit() {
    const box = this.chosen ? this.routes.box(this.chosen.line, this.chosen.line + LEGS.length) : this.extent;
    const { width, height } = this.size;
    const view = View.around(box, width, height, this.chosen ? 56 : 16);
    if (["x", "y", "scale", "width", "height"].every((name) => view[name] === this.view?.[name])) this.redraw();
    else this.moveTo(view);
    this.isFitted = true;
  }

  pan(dxPx, dyPx) {
    this.moveTo(this.view.panned(dxPx, dyPx));
  }

  zoom(factor, spot) {
    this.moveTo(this.view.scaled(clamp(this.view.scale * factor, this.leastScale, GREATEST_SCALE), spot));
  }

  tap(spot) {
    const pair = this.pairAt(spot);
    if (pair) this.onChoose(pair);
  }

  hover(spot) {
    const pair = this.pairAt(spot);
    this.canvas.style.cursor = pair ? "pointer" : "";
    this.canvas.title = pair ? `Rider ${pair.rider_id}, driver ${pair.driver_id}` : "";
  }

  pairAt([xPx, yPx]) {
    let [nearest, leastPx] = [null, REACH_PX];
    for (const pair of this.listed) {
      const [x, y] = this.view.toScreen(pair.pickup);
      const distancePx = Math.hypot(x - xPx, y - yPx);
      if (distancePx < leastPx) [nearest, leastPx] = [pair, distancePx];
    }
    return nearest;
  }

  moveTo(view) {
    Object.assign(this, { view, isFitted: false });
    showScale(view.groundMetresPerPixel);
    this.redraw();
  }

  redraw() {
    byId("map").setAttribute("aria-busy", true);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const context = this.view.prepare(this.canvas);
      const isFinal = this.backdrop.draw(context, this.view);
      drawPickups(context, this.listed, this.view, { faint: Boolean(this.chosen) });
      if (this.chosen) drawRoute(context, this.routes, this.chosen, this.view);
      if (isFinal) byId("map").setAttribute("aria-busy", false);
      else this.redraw();
    });
  }
}

function showScale(metresPerPixel) {
  const mostM = 110 * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(mostM));
  const lengthM = power * ([5, 2].find((digit) => digit * power <= mostM) ?? 1);
  byId("scale").textContent = lengthM < 1000 ? `${whole(lengthM)} m` : `${whole(lengthM / 1000)} km`;
  byId("scale").style.width = `${lengthM / metresPerPixel}px`;
}
