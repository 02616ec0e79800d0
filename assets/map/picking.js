// What lies under the pointer or inside a lasso, in screen pixels.

const REACH = 12;

/** @param {import("./camera.js").Camera} camera @returns {?number} */
export function roadAt(camera, x, y) {
  const { points, starts } = camera.projection;
  let [found, least] = [null, REACH ** 2];
  for (let road = 0; road + 1 < starts.length; road++) {
    for (let p = starts[road]; p + 4 < starts[road + 1]; p += 4) {
      const dx = points[p + 4] - points[p];
      const dy = points[p + 5] - points[p + 1];
      const share = ((x - points[p]) * dx + (y - points[p + 1]) * dy) / (dx * dx + dy * dy || 1);
      const t = Math.max(0, Math.min(1, share));
      const squared = (points[p] + t * dx - x) ** 2 + (points[p + 1] + t * dy - y) ** 2;
      if (squared < least) [found, least] = [road, squared];
    }
  }
  return found;
}

/**
 * Return the position in `nodes` of the nearest one within `reach`.
 * @param {import("./camera.js").Camera} camera @param {Iterable<number>} nodes @returns {?number}
 */
export function nearestOf(camera, nodes, x, y, reach) {
  let [found, least, index] = [null, reach, 0];
  for (const node of nodes) {
    const [nodeX, nodeY] = camera.place(camera.geometry.nodes, node);
    const distance = Math.hypot(nodeX - x, nodeY - y);
    if (distance < least) [found, least] = [index, distance];
    index++;
  }
  return found;
}

/**
 * Return the roads whose middles lie inside an outline.
 * @param {import("./camera.js").Camera} camera @param {number[][]} outline
 */
export function roadsWithin(camera, outline) {
  const { middles, lengths } = camera.geometry;
  return [...lengths.keys()].filter((road) => {
    const [x, y] = camera.place(middles, road);
    let inside = false;
    outline.forEach(([x1, y1], index) => {
      const [x0, y0] = outline.at(index - 1);
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    });
    return inside;
  });
}
