// Unpacks and measures the lines that page_data.py packs. Points are [x, y] in Mercator metres, with y pointing down.
// A box is [left, top, right, bottom].

const toLatLng = ([x, y]) => L.Projection.SphericalMercator.unproject(L.point(x, -y));
const toBounds = ([left, top, right, bottom]) => L.latLngBounds(toLatLng([left, top]), toLatLng([right, bottom]));

// Returns the part of the world that a rectangle of Leaflet's pixels shows. Its `scale` is in pixels per metre.
function viewOf({ min, max }, zoom) {
  const halfWorldM = Math.PI * L.Projection.SphericalMercator.R;
  const scale = L.CRS.EPSG3857.scale(zoom) / (2 * halfWorldM);
  const box = [min.x, min.y, max.x, max.y].map((pixel) => pixel / scale - halfWorldM);
  return { left: box[0], top: box[1], scale, box, width: max.x - min.x, height: max.y - min.y };
}

// Undoes _pack_integers in page_data.py, which describes the format.
async function unpackIntegers(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 4;
  const values = new Int32Array(count);
  for (let i = 0, value = 0; i < count; i++) {
    const step = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16) | (bytes[3 * count + i] << 24);
    values[i] = value += (step >>> 1) ^ -(step & 1);
  }
  return values;
}

// Many lines in flat arrays. A line is known by its number, and its points run from starts[line] to starts[line + 1].
class Lines {
  static async unpack({ sizes, x, y }) {
    return new Lines(...(await Promise.all([sizes, x, y].map(unpackIntegers))));
  }

  constructor(sizes, x, y) {
    Object.assign(this, { x, y, count: sizes.length });
    this.starts = new Int32Array(this.count + 1);
    this.boxes = new Int32Array(4 * this.count);
    for (let line = 0; line < this.count; line++) {
      this.starts[line + 1] = this.starts[line] + sizes[line];
      const box = [Infinity, Infinity, -Infinity, -Infinity];
      for (let i = this.starts[line]; i < this.starts[line + 1]; i++) extendBox(box, x[i], y[i]);
      this.boxes.set(box, 4 * line);
    }
  }

  point(i) {
    return [this.x[i], this.y[i]];
  }

  first(line) {
    return this.point(this.starts[line]);
  }

  last(line) {
    return this.point(this.starts[line + 1] - 1);
  }

  latLngs(line) {
    const start = this.starts[line];
    return Array.from({ length: this.starts[line + 1] - start }, (_, i) => toLatLng(this.point(start + i)));
  }

  // Returns the box around the lines numbered from `from` up to, but not including, `to`.
  box(from = 0, to = this.count) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (let i = 4 * from; i < 4 * to; i += 2) extendBox(box, this.boxes[i], this.boxes[i + 1]);
    return box;
  }

  // Whether the line's own box overlaps `box`.
  touches(line, box) {
    const own = this.boxes;
    const at = 4 * line;
    return own[at] <= box[2] && own[at + 1] <= box[3] && own[at + 2] >= box[0] && own[at + 3] >= box[1];
  }

  distance(line, [x, y]) {
    let least = Infinity;
    for (let i = this.starts[line] + 1; i < this.starts[line + 1]; i++) {
      const [fromX, fromY] = this.point(i - 1);
      const [dx, dy] = [this.x[i] - fromX, this.y[i] - fromY];
      const along = clamp(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(fromX + along * dx - x, fromY + along * dy - y));
    }
    return least;
  }

  // Adds a line to the context's path, without the points that are too close together to see.
  trace(context, line, { left, top, scale }) {
    const end = this.starts[line + 1] - 1;
    let lastX, lastY;
    for (let i = this.starts[line]; i <= end; i++) {
      const x = (this.x[i] - left) * scale;
      const y = (this.y[i] - top) * scale;
      if (lastX === undefined) context.moveTo(x, y);
      else if (i === end || Math.abs(x - lastX) + Math.abs(y - lastY) > 1.5) context.lineTo(x, y);
      else continue;
      lastX = x;
      lastY = y;
    }
  }
}

function extendBox(box, x, y) {
  if (x < box[0]) box[0] = x;
  if (y < box[1]) box[1] = y;
  if (x > box[2]) box[2] = x;
  if (y > box[3]) box[3] = y;
}
