// Draws matches over the roads. A pair's four lines start at `pair.line`, in this order.

const LEGS = ["driver_trip", "pickup", "rider_trip", "return"];

// Where the driver leaves, the rider gets in, the rider gets out and the driver arrives.
function stopsOf(routes, { line }) {
  return [routes.first(line + 1), routes.first(line + 2), routes.last(line + 2), routes.last(line + 3)];
}

function drawRoute(context, routes, pair, view) {
  const stroke = (leg, strokeStyle, lineWidth, dashes = []) => {
    Object.assign(context, { strokeStyle, lineWidth });
    context.setLineDash(dashes);
    context.beginPath();
    routes.trace(context, pair.line + leg, view);
    context.stroke();
  };
  context.save();
  for (const leg of [1, 2, 3]) stroke(leg, "#fff", 10);
  // The rider's trip is narrower, so that a leg that doubles back along it still shows.
  for (const leg of [1, 3, 2]) stroke(leg, colour(LEGS[leg]), leg === 2 ? 5 : 7);
  stroke(0, "#fff", 3.5, [5, 7]);
  stroke(0, colour(LEGS[0]), 2, [5, 7]);
  context.restore();
  drawStops(context, stopsOf(routes, pair).map((stop) => view.toScreen(stop)));
}

// Stops that would cover one another share a pin.
function drawStops(context, spots) {
  const pins = [];
  spots.forEach(([x, y], stop) => {
    const shared = pins.find((pin) => Math.hypot(pin.x - x, pin.y - y) < 16);
    if (shared) shared.text += "ABCD"[stop];
    else pins.push({ x, y, text: "ABCD"[stop] });
  });
  Object.assign(context, { font: `bold 12px ${pageStyle.fontFamily}`, strokeStyle: "#fff", lineWidth: 2 });
  for (const { x, y, text } of pins) {
    const halfWidth = 7 + 4 * text.length;
    context.beginPath();
    context.roundRect(x - halfWidth, y - 11, 2 * halfWidth, 22, 11);
    context.fillStyle = colour("ink");
    context.fill();
    context.stroke();
    context.fillStyle = "#fff";
    context.fillText(text, x, y + 0.5);
  }
}

function drawPickups(context, pairs, view, { faint }) {
  const radius = faint || pairs.length > 3000 ? 2.5 : 4;
  context.save();
  Object.assign(context, { globalAlpha: faint ? 0.35 : 0.9, fillStyle: colour("rider_trip"), strokeStyle: "#fff", lineWidth: 1 });
  for (const pair of pairs) {
    const [x, y] = view.toScreen(pair.pickup);
    if (x < -radius || y < -radius || x > view.width + radius || y > view.height + radius) continue;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    if (radius > 3) context.stroke();
  }
  context.restore();
}
