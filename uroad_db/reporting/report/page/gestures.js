// Turns mouse, touch and keys on a canvas into the map's pan, zoom, fit, tap and hover.

const KEY_STEP_PX = 80;
const TAP_SLACK_PX = 5;

function listenForGestures(canvas, map) {
  const pointers = new Map();
  const spot = (event) => [event.offsetX, event.offsetY];
  const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
  let travelledPx = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, spot(event));
    travelledPx = pointers.size > 1 ? Infinity : 0;
  });

  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), spot(event)];
    if (!before) return map.hover(now);
    pointers.set(event.pointerId, now);
    travelledPx += apart(before, now);
    map.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    const other = [...pointers.values()].find((point) => point !== now);
    if (other && apart(before, other)) {
      map.zoom(apart(now, other) / apart(before, other), [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2]);
    }
  });

  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelledPx < TAP_SLACK_PX) map.tap(spot(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("dblclick", (event) => map.zoom(2, spot(event)));

  // The map fills most of the window, so the wheel scrolls the page until the map is clicked. Ctrl is a pinch.
  const onWheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    const deltaPx = event.deltaY * (event.deltaMode ? 30 : 1);
    map.zoom(2 ** clamp(-deltaPx / (event.ctrlKey ? 60 : 240), -0.5, 0.5), spot(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    ArrowLeft: () => map.pan(KEY_STEP_PX, 0),
    ArrowRight: () => map.pan(-KEY_STEP_PX, 0),
    ArrowUp: () => map.pan(0, KEY_STEP_PX),
    ArrowDown: () => map.pan(0, -KEY_STEP_PX),
    "+": () => map.zoom(2),
    "=": () => map.zoom(2),
    "-": () => map.zoom(0.5),
    0: () => map.fit(),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
