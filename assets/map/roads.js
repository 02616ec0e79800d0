// The roads and their damage.

import { indicesWhere, strokeRoads } from "./pen.js";
import { CLOSED } from "./types.js";

/**
 * @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene
 * @param {number} damageOpacity at 0, every road is drawn as intact
 */
export function drawRoads(context, { view, camera, palette, lens }, damageOpacity) {
  const { unit } = camera;
  const { severities } = view.damage;
  for (const main of [0, 1]) {
    const roads = indicesWhere(view.geometry.main, (value, road) => value === main && (!damageOpacity || severities[road] < CLOSED));
    // Over shaded areas, a veil of ink shows on every shade.
    const colour = lens === "roads" ? palette[main ? "main_road" : "road"] : `${palette.ink}${main ? "50" : "30"}`;
    strokeRoads(context, camera, roads, colour, main ? Math.max(1.1, 1.35 * unit) : Math.max(0.6, 0.8 * unit));
  }
  if (!damageOpacity) return;
  context.globalAlpha = damageOpacity;
  palette.damage.forEach((colour, index) => {
    // Closed roads are broken lines too, so that colour is not the only cue.
    context.setLineDash(index + 1 === CLOSED && unit > 1 ? [2 * unit, 1.3 * unit] : []);
    strokeRoads(context, camera, indicesWhere(severities, (value) => value === index + 1), colour, Math.max(unit * 1.35, 1.1 * damageOpacity));
  });
  context.setLineDash([]);
  context.globalAlpha = 1;
}
