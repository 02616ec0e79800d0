// A road's exact values.

import { element } from "./pen.js";
import { ONE } from "./types.js";

const COMPASS = ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"];
const whole = (number) => Math.round(number).toLocaleString("en");

/**
 * @param {HTMLElement} box @param {import("./types.js").Scene} scene
 * @param {?{road: number, x: number, y: number}} hover
 */
export function showTooltip(box, scene, hover) {
  box.hidden = !hover;
  if (!hover) return;
  const rows = [...roadRows(scene.view, hover.road), ...pictureRows(scene, hover.road)];
  box.replaceChildren(
    element("strong", {}, scene.view.geometry.names[hover.road]),
    ...rows.map((row) => element("div", {}, ...row.map((text) => element("span", {}, text)))),
  );
  const { width, height } = scene.camera;
  const left = hover.x + 16 + box.offsetWidth > width ? hover.x - 16 - box.offsetWidth : hover.x + 16;
  box.style.left = `${Math.max(4, left)}px`;
  box.style.top = `${Math.max(4, Math.min(hover.y + 12, height - box.offsetHeight - 4))}px`;
}

function* roadRows({ geometry, damage, marks }, road) {
  const severity = damage.severities[road];
  yield [`Id ${geometry.ids[road]}`, `${whole(geometry.lengths[road])} m`];
  const speed = severity && damage.speeds[road] ? `, ${damage.speeds[road]}% of normal speed` : "";
  yield ["State", damage.names[severity] + speed];
  if (severity) yield [`Full repair (${damage.currency})`, whole(damage.costs[road])];
  for (const mark of marks) {
    const index = mark.roads.indexOf(road);
    if (index >= 0) yield mark.strengths ? [mark.measure, `${whole(100 * mark.strengths[index])}%`] : [mark.label, ""];
  }
}

function* pictureRows({ view, picture }, road) {
  if (!picture) return;
  const { edgeRoads, forwardEdges, points, starts } = view.geometry;
  const [first, last] = [2 * starts[road], 2 * starts[road + 1] - 2];
  const eighths = Math.round(Math.atan2(points[last + 1] - points[first + 1], points[last] - points[first]) / (Math.PI / 4));
  const what = picture.y ? "x" : view.trip === null ? "Share of people" : "This trip";
  for (let edge = edgeRoads.indexOf(road); edge >= 0; edge = edgeRoads.indexOf(road, edge + 1)) {
    const heading = COMPASS[(eighths + (edge < forwardEdges ? 8 : 12)) % 8];
    yield [`${what}, going ${heading}`, (picture.x[edge] / ONE).toFixed(picture.y ? 4 : 3)];
  }
  const names = ["Do nothing", ...view.run.actions];
  const row = view.run.roads.indexOf(road);
  if (row < 0) return;
  if (picture.actions) yield ["Plan", names[picture.actions[road]]];
  for (const [action, name] of picture.y ? names.entries() : []) {
    yield [`y, ${name}`, (picture.y[row * names.length + action] / ONE).toFixed(4)];
  }
}
