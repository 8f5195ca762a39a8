// Road names: on the map, and beside a stop.

const LEAST_LABEL_SCALE = [0.2, 0.07, 0.035, 0.02]; // By rank, in pixels a metre.
const LABEL_CELL_PX = 26;
const LETTER_PX = 5.6;
const NEAR_M = 150;

// Each name once, on its longest straight piece in view, and the main roads first.
function roadNames(roads, view) {
  const toScreen = ([x, y]) => [(x - view.left) * view.scale, (y - view.top) * view.scale];
  const pieces = new Map();
  for (let line = roads.count - 1; line >= 0 && view.scale >= LEAST_LABEL_SCALE[roads.ranks[line]]; line--) {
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
    const spot = toLatLng([view.left + piece.x / view.scale, view.top + piece.y / view.scale]);
    labels.push(marker(spot, html, "road-name", { pane: "names" }));
  }
  return labels;
}

function marker(latLng, html, className, options = {}) {
  const icon = L.divIcon({ html, className, iconSize: [0, 0] });
  return L.marker(latLng, { icon, interactive: false, keyboard: false, ...options });
}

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
