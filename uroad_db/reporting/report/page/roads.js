// The roads, as tiles painted in the page. A city's take too long for one frame, so they are painted in slices.

const TILE_PX = 512;
const SLICE_MS = 9;
const LINES_PER_STROKE = 300;
const ROAD_STYLES = [
  { stroke: "#d7d5ca", widthM: 8, leastPx: 0.6 },
  { stroke: "#c4c1b5", widthM: 13, leastPx: 0.8 },
  { stroke: "#b3b0a5", widthM: 18, leastPx: 1.2 },
  { stroke: "#a9b4bf", widthM: 24, leastPx: 1.7 },
];

const RoadTiles = L.GridLayer.extend({
  initialize(roads) {
    L.GridLayer.prototype.initialize.call(this, { tileSize: TILE_PX, updateWhenZooming: false, keepBuffer: 1 });
    Object.assign(this, { roads, jobs: [] });
  },

  // On a jump Leaflet would drop every tile. These are costly, and can stand in until the new ones are painted.
  getEvents() {
    const { viewprereset, ...others } = L.GridLayer.prototype.getEvents.call(this);
    return others;
  },

  createTile({ x, y, z }, done) {
    const density = clamp(devicePixelRatio, 1, 2);
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = TILE_PX * density;
    const context = canvas.getContext("2d", { willReadFrequently: true });
    context.scale(canvas.width / TILE_PX, canvas.width / TILE_PX);
    const view = viewOf(L.bounds([x * TILE_PX, y * TILE_PX], [(x + 1) * TILE_PX, (y + 1) * TILE_PX]), z);
    if (this.jobs.push({ canvas, done, steps: paintRoads(context, this.roads, view) }) === 1) this.paintSoon();
    return canvas;
  },

  paintSoon() {
    setTimeout(() => {
      const deadline = performance.now() + SLICE_MS;
      while (this.jobs.length && performance.now() < deadline) {
        const [{ canvas, done, steps }] = this.jobs;
        if (canvas.isConnected && !steps.next().done) continue;
        this.jobs.shift();
        if (canvas.isConnected) done(null, canvas);
      }
      if (this.jobs.length) this.paintSoon();
    });
  },
});

function* paintRoads(context, roads, view) {
  Object.assign(context, { fillStyle: colour("land"), lineJoin: "round" });
  context.fillRect(0, 0, view.width, view.height);
  // A wide road just outside the tile still reaches into it.
  const box = view.box.map((edge, side) => edge + (side < 2 ? -8 : 8) / view.scale);
  let line = 0;
  for (const [rank, { stroke, widthM, leastPx }] of ROAD_STYLES.entries()) {
    // In a small town even the thinnest roads can afford more ink.
    const lineWidth = clamp(widthM * view.scale, leastPx * (roads.count < 20000 ? 1.7 : 1), widthM / 2);
    Object.assign(context, { strokeStyle: stroke, lineWidth, lineCap: lineWidth > 2 ? "round" : "butt" });
    while (roads.ranks[line] === rank) {
      context.beginPath();
      for (let traced = 0; traced < LINES_PER_STROKE && roads.ranks[line] === rank; line++) {
        if (!roads.touches(line, box)) continue;
        roads.trace(context, line, view);
        traced++;
      }
      context.stroke();
      context.getImageData(0, 0, 1, 1); // Makes the browser paint now, so that the slice's clock counts it.
      yield;
    }
  }
}
