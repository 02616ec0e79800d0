// x: a ribbon on the right-hand side of each direction of travel, with arrows.

import { along, strokeRoads } from "./pen.js";
import { ONE } from "./types.js";

const SHADES = 14;
const MOST_ARROWS = 500;

/** The value at which a ribbon is widest. @param {import("./types.js").View} view */
export const fullest = (view) => (view.trip === null ? view.run.fullest : 1);

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawTravel(context, { view, camera, palette, picture }) {
  const { edgeRoads, forwardEdges } = view.geometry;
  const { starts } = camera.projection;
  const shades = Array.from({ length: SHADES + 1 }, () => []);
  const perUnit = 1 / (ONE * fullest(view));
  for (let edge = 0; edge < edgeRoads.length; edge++) {
    const road = edgeRoads[edge];
    if (!picture.x[edge] || starts[road] === starts[road + 1]) continue;
    const shade = Math.min(SHADES, Math.floor(SHADES * Math.sqrt(picture.x[edge] * perUnit)));
    // A plan's every route must show, however few people take it.
    shades[picture.y ? shade : Math.max(1, shade)].push(edge < forwardEdges ? road : ~road);
  }
  const unit = Math.max(camera.unit, 0.8);
  const widthOf = (shade) => unit * (0.25 + (2.3 * shade) / SHADES);
  const offsetOf = (shade) => widthOf(shade) / 2 + (picture.y ? 0.6 : 0.9) * camera.unit;
  const colourOf = (shade) => along(palette.travel, shade / SHADES);
  for (let shade = 1; shade <= SHADES; shade++) {
    strokeRoads(context, camera, shades[shade], colourOf(shade), widthOf(shade), offsetOf(shade));
  }
  let arrows = MOST_ARROWS;
  for (let shade = SHADES; shade >= 3 && arrows > 0; shade--) {
    context.fillStyle = colourOf(shade);
    for (const signed of shades[shade]) {
      arrows -= arrows > 0 && drawArrow(context, camera, signed, offsetOf(shade), 0.75 * widthOf(shade) + 2.2);
    }
  }
}

/** Draw an arrowhead three quarters along a road, clear of its pie. Returns whether it fitted. */
function drawArrow(context, camera, signed, offset, size) {
  const road = signed < 0 ? ~signed : signed;
  const length = camera.geometry.lengths[road] * camera.scale;
  if (length < 4.5 * size) return false;
  const { points, starts } = camera.projection;
  const place = ((starts[road + 1] - starts[road]) / 4 - 1) * (signed < 0 ? 0.25 : 0.75);
  const p = starts[road] + 4 * Math.floor(place);
  const [dx, dy] = [points[p + 4] - points[p], points[p + 5] - points[p + 1]];
  const step = (signed < 0 ? -1 : 1) / (Math.hypot(dx, dy) || 1);
  const [ux, uy] = [dx * step, dy * step];
  const x = points[p] + dx * (place % 1) - uy * offset;
  const y = points[p + 1] + dy * (place % 1) + ux * offset;
  context.beginPath();
  context.moveTo(x + ux * size * 1.2, y + uy * size * 1.2);
  context.lineTo(x - ux * size * 0.7 - uy * size, y - uy * size * 0.7 + ux * size);
  context.lineTo(x - ux * size * 0.7 + uy * size * 0.6, y - uy * size * 0.7 - ux * size * 0.6);
  context.fill();
  return true;
}
