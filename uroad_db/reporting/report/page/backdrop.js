// A city's roads take too long for one frame. They are painted off screen, a slice each frame, and meanwhile the
// last finished picture is moved and stretched, over one of the whole network that fills any gap.

const SLICE_MS = 9;
const LINES_PER_STROKE = 300;
const ROAD_STYLES = [
  { stroke: "#d7d5ca", widthM: 8, leastPx: 0.6 },
  { stroke: "#c4c1b5", widthM: 13, leastPx: 0.8 },
  { stroke: "#b3b0a5", widthM: 18, leastPx: 1.2 },
  { stroke: "#a9b4bf", widthM: 24, leastPx: 1.7 },
];

class Backdrop {
  constructor(roads, wholeView) {
    this.roads = roads;
    this.job = this.paint(wholeView);
  }

  // Returns whether the picture is final. If not, call again in the next frame.
  draw(context, view) {
    const deadline = performance.now() + SLICE_MS;
    // A slice begun while the view is moving would be thrown away in the next frame.
    const isStill = view === this.lastView;
    this.lastView = view;
    if (this.whole && this.job?.view !== view) this.job = isStill && this.latest.view !== view ? this.paint(view) : null;
    while (this.job && performance.now() < deadline) {
      if (!this.job.steps.next().done) continue;
      this.spare = this.latest === this.whole ? null : this.latest.canvas;
      this.latest = this.job;
      this.whole ??= this.job;
      this.job = null;
    }
    const isFinal = this.latest?.view === view;
    for (const picture of isFinal ? [this.latest] : new Set([this.whole, this.latest])) {
      if (!picture) continue;
      const { left, top, width, height, scale } = picture.view;
      const ratio = view.scale / scale;
      context.drawImage(picture.canvas, ...view.toScreen([left, top]), width * ratio, height * ratio);
    }
    return isFinal;
  }

  paint(view) {
    const canvas = (this.spare ??= document.createElement("canvas"));
    return { view, canvas, steps: paintRoads(view.prepare(canvas, { willReadFrequently: true }), this.roads, view) };
  }
}

function* paintRoads(context, roads, view) {
  let line = 0;
  for (const [rank, { stroke, widthM, leastPx }] of ROAD_STYLES.entries()) {
    // In a small town even the thinnest roads can afford more ink.
    const lineWidth = clamp(widthM * view.scale, leastPx * (roads.count < 20000 ? 1.7 : 1), widthM / 2);
    Object.assign(context, { strokeStyle: stroke, lineWidth, lineCap: lineWidth > 2 ? "round" : "butt" });
    while (roads.ranks[line] === rank) {
      context.beginPath();
      for (let traced = 0; traced < LINES_PER_STROKE && roads.ranks[line] === rank; line++) {
        if (!roads.touches(line, view.box)) continue;
        roads.trace(context, line, view);
        traced++;
      }
      context.stroke();
      context.getImageData(0, 0, 1, 1); // Makes the browser paint now, so that the slice's clock counts it.
      yield;
    }
  }
  drawRoadNames(context, roads, view);
}
