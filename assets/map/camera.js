// Pan and zoom, and every road's place on the screen under them.

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export class Camera {
  x = 0;
  y = 0;
  scale = 1;
  width = 1;
  height = 1;
  /** Pixels kept clear at the top, for the tools. */
  inset = 0;
  /** Whether the user has moved it; if not, it refits when the map changes size. */
  moved = false;
  /** How many points the last projection had, which tells how long drawing takes. */
  load = 0;
  /** @type {?number[]} the bounds that it keeps in view, until the user moves it */
  #framed = null;
  #projection = null;
  #pose = null;

  /** @param {import("./types.js").Geometry} geometry */
  constructor(geometry) {
    this.geometry = geometry;
  }

  /** @param {number} width @param {number} height */
  resize(width, height) {
    if (width === this.width && height === this.height) return;
    Object.assign(this, { width, height });
    this.#projection = this.#pose = null;
    if (!this.moved || this.#framed) this.fit(this.#framed);
  }

  /** @param {number[]} [bounds] by default the whole network */
  fit(bounds) {
    const [west, south, east, north] = bounds ?? this.geometry.bounds;
    const room = [this.width - Math.min(100, this.width / 10), this.height - 36 - this.inset].map((side) => Math.max(side, 20));
    this.scale = Math.min(room[0] / (east - west || 1), room[1] / (north - south || 1));
    this.x = (west + east) / 2;
    this.y = (south + north) / 2 + this.inset / 2 / this.scale;
    this.moved = Boolean(bounds);
    this.#framed = bounds;
    this.#projection = this.#pose = null;
  }

  /** Show some roads with their surroundings. @param {number[]} roads */
  frame(roads) {
    this.around(roads.map((road) => this.geometry.middles.subarray(2 * road, 2 * road + 2)));
  }

  /** @param {number[][]} places */
  around(places) {
    const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]));
    const margin = 5 * this.geometry.typicalLength;
    this.fit([Math.min(...xs) - margin, Math.min(...ys) - margin, Math.max(...xs) + margin, Math.max(...ys) + margin]);
  }

  /** @param {number} dx @param {number} dy in pixels */
  pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y += dy / this.scale;
    this.moved = true;
    this.#framed = null;
    this.#projection = this.#pose = null;
  }

  /** Zoom about a point of the screen. */
  zoom(factor, px = this.width / 2, py = this.height / 2) {
    const [west, south, east, north] = this.geometry.bounds;
    const least = Math.min(this.width, this.height) / Math.max(east - west, north - south, 1) / 4;
    const [x, y] = this.toMap(px, py);
    this.scale = clamp(this.scale * factor, least, Math.max(40 * least, 600 / this.geometry.typicalLength));
    const [nowX, nowY] = this.toScreen(x, y);
    this.pan(px - nowX, py - nowY);
  }

  toScreen(x, y) {
    return [(x - this.x) * this.scale + this.width / 2, (this.y - y) * this.scale + this.height / 2];
  }

  toMap(px, py) {
    return [(px - this.width / 2) / this.scale + this.x, this.y - (py - this.height / 2) / this.scale];
  }

  /** @param {Float32Array} positions @param {number} index */
  place(positions, index) {
    return this.toScreen(positions[2 * index], positions[2 * index + 1]);
  }

  /** Where it stands: the same object until it moves. */
  get pose() {
    const { x, y, scale, width, height } = this;
    return (this.#pose ??= { x, y, scale, width, height });
  }

  /** A road's width in pixels, from which all other sizes follow. */
  get unit() {
    return clamp(Math.sqrt(this.geometry.typicalLength * this.scale) / 2.9, 0.5, 3.6);
  }

  /**
   * Each road on the screen as x, y and a unit vector to its right, without points too close to
   * tell apart. A road out of sight has none.
   * @returns {{points: Float32Array, starts: Uint32Array}}
   */
  get projection() {
    return (this.#projection ??= this.#project());
  }

  #project() {
    const { points: source, starts: from } = this.geometry;
    const points = new Float32Array(2 * source.length);
    const starts = new Uint32Array(from.length);
    const { scale, width, height } = this;
    let top = 0;
    for (let road = 0; road + 1 < from.length; road++) {
      const first = top;
      let sides = 15;
      for (let p = from[road]; p < from[road + 1]; p++) {
        const x = (source[2 * p] - this.x) * scale + width / 2;
        const y = (this.y - source[2 * p + 1]) * scale + height / 2;
        sides &= (x < -20) | ((x > width + 20) << 1) | ((y < -20) << 2) | ((y > height + 20) << 3);
        const inner = top > first && p + 1 < from[road + 1];
        if (inner && Math.abs(x - points[top - 4]) + Math.abs(y - points[top - 3]) < 4) continue;
        points[top] = x;
        points[top + 1] = y;
        top += 4;
      }
      if (sides) top = first;
      for (let p = first; p < top; p += 4) {
        const before = Math.max(first, p - 4);
        const after = Math.min(top - 4, p + 4);
        const dx = points[after] - points[before];
        const dy = points[after + 1] - points[before + 1];
        const length = Math.sqrt(dx * dx + dy * dy) || 1;
        points[p + 2] = -dy / length;
        points[p + 3] = dx / length;
      }
      starts[road + 1] = top;
    }
    this.load = top / 4;
    return { points, starts };
  }
}
