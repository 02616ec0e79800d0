// y as a pie on each road that leans towards repair, or from afar as its width; a finished plan as coloured roads.

import { indicesWhere, strokeRoads } from "./pen.js";
import { ONE, actionColour } from "./types.js";

const FAINTEST = 0.04;
// On roads shorter than this many pixels, pies would pile up.
const ROOM_FOR_A_PIE = 14;
const SHADES = 5;

const planWidth = (camera) => Math.max(camera.unit, 0.85) * 2.7;

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawLeanings(context, { view, camera, palette, picture }) {
  const { roads, actions } = view.run;
  const width = actions.length + 1;
  const hasRoom = view.geometry.typicalLength * camera.scale >= ROOM_FOR_A_PIE;
  const strokes = Array.from({ length: SHADES * actions.length }, () => []);
  for (let row = 0; row < roads.length; row++) {
    const leaning = 1 - picture.y[row * width] / ONE;
    if (leaning < FAINTEST) continue;
    const chances = picture.y.subarray(row * width + 1, (row + 1) * width);
    if (hasRoom) {
      const [x, y] = camera.place(view.geometry.middles, roads[row]);
      if (x < -20 || y < -20 || x > camera.width + 20 || y > camera.height + 20) continue;
      drawPie(context, palette, x, y, Math.max(camera.unit, 1) * (1.3 + 2 * Math.sqrt(leaning)), chances);
    } else {
      strokes[SHADES * chances.indexOf(Math.max(...chances)) + Math.ceil(SHADES * leaning) - 1].push(roads[row]);
    }
  }
  // Without pies a road takes its favourite repair's colour, as wide as a repair is likely.
  strokes.forEach((stroked, index) => {
    const colour = actionColour(palette, 1 + Math.floor(index / SHADES));
    strokeRoads(context, camera, stroked, colour, (planWidth(camera) * (1 + (index % SHADES))) / SHADES);
  });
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
export function drawPlan(context, { view, camera, palette, picture, lens }) {
  const [width, repaired] = [planWidth(camera), indicesWhere(picture.actions, Boolean)];
  // Over shaded areas the repairs are one thin dark line, whatever their kind.
  if (lens !== "roads") return strokeRoads(context, camera, repaired, palette.ink, width / 2);
  strokeRoads(context, camera, repaired, palette.paper, width + 1.6);
  view.run.actions.forEach((_, index) => {
    const roads = repaired.filter((road) => picture.actions[road] === index + 1);
    strokeRoads(context, camera, roads, actionColour(palette, index + 1), width);
  });
}

/** The works that are finished by a day, and those that crews have in hand. @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawWorks(context, { view, camera, palette, picture }) {
  const { roads, starts, ends } = view.days;
  const where = (test) => indicesWhere(roads, (_, job) => test(job)).map((job) => roads[job]);
  const width = planWidth(camera);
  const underWay = where((job) => starts[job] <= picture.day && ends[job] > picture.day);
  strokeRoads(context, camera, where((job) => ends[job] <= picture.day), palette.ink, width / 2);
  strokeRoads(context, camera, underWay, palette.paper, 2 * width + 3);
  strokeRoads(context, camera, underWay, palette.series[0], 2 * width);
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawMarks(context, { view, camera, palette, hidden, picture }) {
  // Under a picture, a mark is a casing that shows on both sides.
  const width = planWidth(camera) * (picture ? 1.7 : 1) + (picture ? 3 : 0);
  for (const mark of view.marks.filter(({ label }) => !hidden.has(label))) {
    for (let fifths = 1; fifths <= 5; fifths++) {
      const roads = mark.roads.filter((_, index) => Math.ceil(5 * (mark.strengths?.[index] ?? 1)) === fifths);
      context.globalAlpha = (0.25 + 0.15 * fifths) * (picture ? 0.6 : 1);
      strokeRoads(context, camera, roads, palette.series[mark.series], (width * (fifths + 1)) / 6);
    }
  }
  context.globalAlpha = 1;
}
