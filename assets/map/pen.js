// Small things that every layer does with a canvas.

/**
 * Size a canvas to the screen's pixels, and return its cleared context.
 * @param {HTMLCanvasElement} canvas @param {number} width @param {number} height
 * @returns {CanvasRenderingContext2D}
 */
export function freshContext(canvas, width, height, ratio = window.devicePixelRatio || 1) {
  const [across, down] = [width, height].map((side) => Math.max(1, Math.round(side * ratio)));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  // Text that was spaced for the screen's pixels looks uneven in a larger picture.
  if (ratio !== window.devicePixelRatio) context.textRendering = "geometricPrecision";
  context.clearRect(0, 0, width, height);
  return context;
}

/**
 * Stroke roads, shifted `offset` pixels to their right.
 * @param {CanvasRenderingContext2D} context @param {import("./camera.js").Camera} camera
 * @param {number[]} roads a road's bitwise complement stands for its way back
 * @param {string} colour @param {number} width
 */
export function strokeRoads(context, camera, roads, colour, width, offset = 0) {
  const { points, starts } = camera.projection;
  context.strokeStyle = colour;
  context.lineWidth = width;
  // Round ends cost several times as much, and do not show on thin lines.
  const smooth = width > 2.2 && roads.length < 1500;
  context.lineCap = smooth && !context.getLineDash().length ? "round" : "butt";
  context.lineJoin = smooth ? "round" : "bevel";
  context.beginPath();
  roads.forEach((signed, index) => {
    const road = signed < 0 ? ~signed : signed;
    const shift = signed < 0 ? -offset : offset;
    for (let p = starts[road]; p < starts[road + 1]; p += 4) {
      const x = points[p] + shift * points[p + 2];
      const y = points[p + 1] + shift * points[p + 3];
      if (p === starts[road]) context.moveTo(x, y);
      else context.lineTo(x, y);
    }
    // Without a graphics card, many short paths fill far faster than one long one.
    if (index % 24 === 23) {
      context.stroke();
      context.beginPath();
    }
  });
  context.stroke();
}

/** Return the indices at which `test` holds. */
export function indicesWhere(values, test) {
  const found = [];
  for (let i = 0; i < values.length; i++) if (test(values[i], i)) found.push(i);
  return found;
}

/** Return the colour `share` of the way along a ramp of #rrggbb colours. */
export function along(ramp, share) {
  const place = share * (ramp.length - 1);
  const low = Math.min(ramp.length - 2, Math.floor(place));
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const mix = (at) => channel(ramp[low], at) * (low + 1 - place) + channel(ramp[low + 1], at) * (place - low);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mix(at)))})`;
}

/** Build an element whose text is never read as markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Return a test of whether its arguments differ from those of its last call. @returns {(...inputs: unknown[]) => boolean} */
export function changeTest() {
  let last = [];
  return (...inputs) => {
    const isNew = inputs.some((input, index) => input !== last[index]);
    last = inputs;
    return isNew;
  };
}
