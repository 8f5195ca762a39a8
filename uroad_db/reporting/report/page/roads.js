// The roads under the map: tiles that the page paints itself, and the roads' names.
// A city's roads take too long to paint in one frame, so the painting is done in slices of a few milliseconds.

const TILE_PX = 512;
const SLICE_MS = 9;
const LINES_PER_STROKE = 300;
const ROAD_STYLES = [ // By rank, from the smallest roads to motorways.
  { stroke: "#d7d5ca", widthM: 8, minPx: 0.6 },
  { stroke: "#c4c1b5", widthM: 13, minPx: 0.8 },
  { stroke: "#b3b0a5", widthM: 18, minPx: 1.2 },
  { stroke: "#a9b4bf", widthM: 24, minPx: 1.7 },
];
const MIN_LABEL_SCALE = [0.2, 0.07, 0.035, 0.02]; // By rank, the pixels per metre from which roads are named.
const LABEL_CELL_PX = 26; // Labels claim cells of a grid this fine, so that no two overlap.
const LETTER_PX = 5.6;
const NEAR_M = 150; // How near a road must be for a stop to be called "near" it.

const RoadTiles = L.GridLayer.extend({
  initialize(roads) {
    L.GridLayer.prototype.initialize.call(this, { tileSize: TILE_PX, updateWhenZooming: false, keepBuffer: 1 });
    Object.assign(this, { roads, jobs: [] });
  },

  // When the view jumps, Leaflet drops every tile on `viewprereset`. Ours are slow to paint, so we ignore that event,
  // and the old tiles stand in until the new ones are ready.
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

// Paints one tile, and yields after each batch of roads so that the caller can pause.
function* paintRoads(context, roads, view) {
  Object.assign(context, { fillStyle: colour("land"), lineJoin: "round" });
  context.fillRect(0, 0, view.width, view.height);
  // A wide road just outside the tile still reaches into it.
  const box = view.box.map((edge, side) => edge + (side < 2 ? -8 : 8) / view.scale);
  let line = 0;
  for (const [rank, { stroke, widthM, minPx }] of ROAD_STYLES.entries()) {
    // A small town has room to draw even its smallest roads wider.
    const lineWidth = clamp(widthM * view.scale, minPx * (roads.count < 20000 ? 1.7 : 1), widthM / 2);
    Object.assign(context, { strokeStyle: stroke, lineWidth, lineCap: lineWidth > 2 ? "round" : "butt" });
    while (roads.ranks[line] === rank) {
      context.beginPath();
      for (let traced = 0; traced < LINES_PER_STROKE && roads.ranks[line] === rank; line++) {
        if (!roads.touches(line, box)) continue;
        roads.trace(context, line, view);
        traced++;
      }
      context.stroke();
      context.getImageData(0, 0, 1, 1); // Makes the browser paint now, so that the time counts towards this slice.
      yield;
    }
  }
}

// Returns a label for each road name, along its longest straight piece in view. Where two would overlap, the larger
// road keeps its label.
function roadLabels(roads, view) {
  const toScreen = ([x, y]) => [(x - view.left) * view.scale, (y - view.top) * view.scale];
  const pieces = new Map();
  for (let line = roads.count - 1; line >= 0 && view.scale >= MIN_LABEL_SCALE[roads.ranks[line]]; line--) {
    const name = roads.touches(line, view.box) && roads.nameOf(line);
    for (let i = roads.starts[line] + 1; name && i < roads.starts[line + 1]; i++) {
      const [[x0, y0], [x1, y1]] = [toScreen(roads.point(i - 1)), toScreen(roads.point(i))];
      const [x, y, length] = [(x0 + x1) / 2, (y0 + y1) / 2, Math.hypot(x1 - x0, y1 - y0)];
      const inside = x > 50 && y > 40 && x < view.width - 50 && y < view.height - 40;
      if (inside && length > (pieces.get(name)?.length ?? 8)) {
        pieces.set(name, { x, y, length, angle: Math.atan((y1 - y0) / (x1 - x0)) });
      }
    }
  }

  const taken = new Set();
  const labels = [];
  for (const [name, piece] of pieces) {
    const cells = cellsUnder(piece, LETTER_PX * name.length);
    if (cells.some((cell) => taken.has(cell))) continue;
    cells.forEach((cell) => taken.add(cell));
    const html = element("span", name);
    html.style.rotate = `${piece.angle}rad`;
    const latLng = toLatLng([view.left + piece.x / view.scale, view.top + piece.y / view.scale]);
    labels.push(marker(latLng, html, "road-name", { pane: "names" }));
  }
  return labels;
}

function marker(latLng, html, className, options = {}) {
  const icon = L.divIcon({ html, className, iconSize: [0, 0] });
  return L.marker(latLng, { icon, interactive: false, keyboard: false, ...options });
}

// Returns the cells of the grid that a label covers.
function cellsUnder({ x, y, angle }, widthPx) {
  const cells = [];
  for (let along = -widthPx / 2 - 6; along <= widthPx / 2 + 6; along += 6) {
    for (const across of [-6, 6]) {
      const cellX = (x + along * Math.cos(angle) - across * Math.sin(angle)) / LABEL_CELL_PX;
      const cellY = (y + along * Math.sin(angle) + across * Math.cos(angle)) / LABEL_CELL_PX;
      cells.push(`${Math.floor(cellX)} ${Math.floor(cellY)}`);
    }
  }
  return cells;
}

function nearestRoadName(roads, [x, y]) {
  const box = [x - NEAR_M, y - NEAR_M, x + NEAR_M, y + NEAR_M];
  let [nearest, leastM] = [null, NEAR_M];
  for (let line = 0; line < roads.count; line++) {
    if (!roads.touches(line, box) || !roads.nameOf(line)) continue;
    const distanceM = roads.distance(line, [x, y]);
    if (distanceM <= leastM) [nearest, leastM] = [roads.nameOf(line), distanceM];
  }
  return nearest;
}
