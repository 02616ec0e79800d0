// y as a pie on each road that leans towards repair; a finished plan as coloured roads.

import { indicesWhere, strokeRoads } from "./pen.js";
import { ONE, actionColour } from "./types.js";

const FAINTEST = 0.04;
const SMALLEST_PIE = 3;

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawLeanings(context, { view, camera, palette, picture }) {
  const { roads, actions } = view.run;
  const width = actions.length + 1;
  for (let row = 0; row < roads.length; row++) {
    const leaning = 1 - picture.y[row * width] / ONE;
    if (leaning < FAINTEST) continue;
    const [x, y] = camera.place(view.geometry.middles, roads[row]);
    if (x < -20 || y < -20 || x > camera.width + 20 || y > camera.height + 20) continue;
    const radius = Math.max(camera.unit, 0.9) * (1.3 + 2 * Math.sqrt(leaning));
    const chances = picture.y.subarray(row * width + 1, (row + 1) * width);
    if (radius < SMALLEST_PIE) {
      // Too small to read as a pie: show the favourite repair, as large as it is likely.
      const side = 2 * radius * Math.sqrt(leaning);
      context.fillStyle = actionColour(palette, 1 + chances.indexOf(Math.max(...chances)));
      context.fillRect(x - side / 2, y - side / 2, side, side);
    } else {
      drawPie(context, palette, x, y, radius, chances);
    }
  }
}

function drawPie(context, palette, x, y, radius, chances) {
  context.beginPath();
  context.arc(x, y, radius + 0.6, 0, 2 * Math.PI);
  context.fillStyle = palette.paper;
  context.fill();
  context.strokeStyle = palette.muted;
  context.lineWidth = 0.8;
  context.stroke();
  let angle = -Math.PI / 2;
  chances.forEach((chance, index) => {
    if (chance < 0.01 * ONE) return;
    context.beginPath();
    context.moveTo(x, y);
    context.arc(x, y, radius, angle, (angle += (2 * Math.PI * chance) / ONE));
    context.fillStyle = actionColour(palette, index + 1);
    context.fill();
  });
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawPlan(context, { view, camera, palette, picture }) {
  const width = Math.max(camera.unit, 1.1) * 2.7;
  strokeRoads(context, camera, indicesWhere(picture.actions, Boolean), palette.paper, width + 1.6);
  view.run.actions.forEach((_, index) => {
    const roads = indicesWhere(picture.actions, (action) => action === index + 1);
    strokeRoads(context, camera, roads, actionColour(palette, index + 1), width);
  });
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawMarks(context, { view, camera, palette, hidden }) {
  const width = Math.max(camera.unit, 1.1) * 2.7;
  for (const mark of view.marks.filter(({ label }) => !hidden.has(label))) {
    for (let fifths = 1; fifths <= 5; fifths++) {
      const roads = mark.roads.filter((_, index) => Math.ceil(5 * (mark.strengths?.[index] ?? 1)) === fifths);
      context.globalAlpha = 0.25 + 0.15 * fifths;
      strokeRoads(context, camera, roads, palette.series[mark.series], (width * (fifths + 1)) / 6);
    }
  }
  context.globalAlpha = 1;
}
