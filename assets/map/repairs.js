// y as a road's width and colour, with a pie while it is undecided; a finished plan as coloured roads.

import { indicesWhere, strokeRoads } from "./pen.js";
import { ONE, actionColour } from "./types.js";

const FAINTEST = 0.04;
// On roads shorter than this many pixels, pies would hide the map. A few need less room.
const ROOM_FOR_A_PIE = { few: 22, many: 40 };
const FEW_PIES = 200;
const SHADES = 6;
const OUTLINE = 1.6;

const planWidth = (camera) => Math.max(camera.unit, 0.95) * 2.5;

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawLeanings(context, scene) {
  const { view, camera, palette, picture } = scene;
  const { roads, actions } = view.run;
  const width = actions.length + 1;
  const hasRoom = view.geometry.typicalLength * camera.scale >= ROOM_FOR_A_PIE[roads.length > FEW_PIES ? "many" : "few"];
  const strokes = Array.from({ length: SHADES }, () => actions.map(() => []));
  const pies = [];
  for (let row = 0; row < roads.length; row++) {
    const leaning = 1 - picture.y[row * width] / ONE;
    if (leaning < FAINTEST) continue;
    const chances = picture.y.subarray(row * width + 1, (row + 1) * width);
    const likeliest = Math.max(...chances);
    if (hasRoom && likeliest / ONE < 1 - FAINTEST) pies.push([roads[row], leaning, chances]);
    else strokes[Math.ceil(SHADES * leaning) - 1][chances.indexOf(likeliest)].push(roads[row]);
  }
  // A road takes its likeliest repair's colour, as wide as a repair is likely. A sure one looks as it will in the plan.
  const opacity = context.globalAlpha;
  strokes.slice(0, -1).forEach((byAction, shade) => {
    const share = (shade + 1) / SHADES;
    context.globalAlpha = opacity * Math.min(1, 0.15 + 1.3 * share);
    byAction.forEach((stroked, index) => strokeRoads(context, camera, stroked, actionColour(palette, index + 1), planWidth(camera) * share));
  });
  context.globalAlpha = opacity;
  drawRepairs(context, scene, strokes.at(-1));
  for (const [road, leaning, chances] of pies) {
    const [x, y] = camera.place(view.geometry.middles, road);
    if (x < -20 || y < -20 || x > camera.width + 20 || y > camera.height + 20) continue;
    drawPie(context, palette, x, y, Math.max(camera.unit, 1) * (1 + 2.4 * Math.sqrt(leaning)), chances);
  }
}

/** An outline keeps a light colour apart from the paper. @param {number[][]} byAction the roads that get each repair */
function drawRepairs(context, { camera, palette }, byAction) {
  strokeRoads(context, camera, byAction.flat(), palette.outline, planWidth(camera) + OUTLINE);
  byAction.forEach((roads, index) => strokeRoads(context, camera, roads, actionColour(palette, index + 1), planWidth(camera)));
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
  drawRepairs(context, { camera, palette }, view.run.actions.map((_, index) => repaired.filter((road) => picture.actions[road] === index + 1)));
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
  const isUnder = picture && !view.isAnswer;
  const width = planWidth(camera) * (isUnder ? 1.7 : 1) + (isUnder ? 3 : picture ? OUTLINE : 0);
  context.globalAlpha = isUnder ? 0.6 : 1;
  for (const { label, roads, series } of view.marks) if (!hidden.has(label)) strokeRoads(context, camera, roads, palette.series[series], width);
  context.globalAlpha = 1;
}
