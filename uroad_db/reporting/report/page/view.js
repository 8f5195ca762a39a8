// The part of the world that a canvas shows. It never changes: moving gives a new one.

const EARTH_RADIUS_M = 6378137;
const LEAST_SPAN_M = 600;

class View {
  // The centre is in Mercator metres, the size in CSS pixels, and `scale` in pixels a metre.
  constructor({ x, y, scale, width, height }) {
    Object.assign(this, { x, y, scale, width, height });
    this.left = x - width / 2 / scale;
    this.top = y - height / 2 / scale;
    this.box = [this.left, this.top, 2 * x - this.left, 2 * y - this.top];
  }

  static around([left, top, right, bottom], width, height, marginPx) {
    const fit = (sizePx, spanM) => Math.max(sizePx - 2 * marginPx, 1) / Math.max(spanM, LEAST_SPAN_M);
    const scale = Math.min(fit(width, right - left), fit(height, bottom - top));
    return new View({ x: (left + right) / 2, y: (top + bottom) / 2, scale, width, height });
  }

  with(changes) {
    return new View({ ...this, ...changes });
  }

  toScreen([x, y]) {
    return [(x - this.left) * this.scale, (y - this.top) * this.scale];
  }

  panned(dxPx, dyPx) {
    return this.with({ x: this.x - dxPx / this.scale, y: this.y - dyPx / this.scale });
  }

  // Keeps the spot under that pixel where it is.
  scaled(scale, [xPx, yPx] = [this.width / 2, this.height / 2]) {
    const shift = 1 / this.scale - 1 / scale;
    return this.with({ scale, x: this.x + (xPx - this.width / 2) * shift, y: this.y + (yPx - this.height / 2) * shift });
  }

  // Mercator stretches the ground, the more so away from the equator.
  get groundMetresPerPixel() {
    return 1 / this.scale / Math.cosh(this.y / EARTH_RADIUS_M);
  }

  // Sizes a canvas for this view, sharp on dense screens, and returns its context in CSS pixels.
  prepare(canvas, options) {
    const [width, height] = [this.width, this.height].map((size) => Math.ceil(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d", options);
    context.setTransform(width / this.width, 0, 0, height / this.height, 0, 0);
    context.fillStyle = colour("land");
    context.fillRect(0, 0, this.width, this.height);
    return Object.assign(context, { lineCap: "round", lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  }
}

const pageStyle = getComputedStyle(document.body);
const colour = (name) => pageStyle.getPropertyValue(`--${name}`);
