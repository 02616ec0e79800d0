// Weak points: each road is drawn wider the more its loss would hurt.

import { strokeRoads } from "./pen.js";

const WIDTHS = 8;

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawWeakPoints(context, { view: { weak }, camera, palette }) {
  if (!weak) return;
  /** @type {number[][]} */
  const bands = Array.from({ length: 2 * WIDTHS }, () => []);
  weak.roads.forEach((road, row) => {
    const width = Math.min(WIDTHS - 1, Math.floor(WIDTHS * Math.sqrt(weak.shares[row])));
    bands[width + (weak.cutOff[row] ? WIDTHS : 0)].push(road);
  });
  bands.forEach((roads, band) => {
    const colour = band < WIDTHS ? palette.series[0] : palette.cut_off;
    strokeRoads(context, camera, roads, colour, Math.max(camera.unit, 1) * (0.6 + 0.8 * (band % WIDTHS)));
  });
}

/** A tooltip's rows. @param {import("./types.js").Scene} scene @param {number} road @returns {[string, string][]} */
export function weakRows({ view: { weak } }, road) {
  if (!weak) return [];
  const row = weak.roads.indexOf(road);
  /** @param {number | undefined} figure */
  const shown = (figure) => (figure ?? 0).toLocaleString("en", { maximumSignificantDigits: 3 });
  return [
    [`Without it: ${weak.headings[0].toLowerCase()}`, shown(weak.cutOff[row])],
    [weak.headings[1], shown(weak.delays[row])],
  ];
}
