// The exact values of a road, or of the people in an area.

import { trafficRows } from "./traffic.js";
import { cellAt } from "./access.js";
import { numberAt } from "./markers.js";
import { element } from "./pen.js";
import { ONE } from "./types.js";
import { weakRows } from "./weak.js";

const COMPASS = ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"];
const whole = (number) => Math.round(number).toLocaleString("en");

/**
 * @param {HTMLElement} box @param {import("./types.js").Scene} scene
 * @param {?{road: ?number, x: number, y: number}} hover
 */
export function showTooltip(box, scene, hover) {
  const [title, ...rows] = hover ? about(scene, hover) : [];
  box.hidden = !title;
  if (!title) return;
  box.replaceChildren(
    element("strong", {}, title),
    ...rows.map((row) => element("div", {}, ...row.map((text) => element("span", {}, text)))),
  );
  const { width, height } = scene.camera;
  const left = hover.x + 16 + box.offsetWidth > width ? hover.x - 16 - box.offsetWidth : hover.x + 16;
  box.style.left = `${Math.max(4, left)}px`;
  box.style.top = `${Math.max(4, Math.min(hover.y + 12, height - box.offsetHeight - 4))}px`;
}

function about(scene, { x, y, road }) {
  const badge = numberAt(scene, x, y);
  if (badge) return [`${badge.number}. ${badge.name}`];
  const rows = { traffic: trafficRows, weak: weakRows }[scene.lens];
  if (rows) return road === null ? [] : [scene.view.geometry.names[road], ...rows(scene, road)];
  return scene.lens === "roads" ? aboutRoad(scene, road) : aboutCell(scene, cellAt(scene, x, y));
}

function aboutRoad(scene, road) {
  return road === null ? [] : [scene.view.geometry.names[road], ...roadRows(scene.view, road), ...pictureRows(scene, road)];
}

function* aboutCell({ view, access, picture, lens }, cell) {
  if (cell === null) return;
  const fare = ({ cutOff, minutes }) => {
    const time = `${minutes[cell].toFixed(1)} min`;
    return cutOff[cell] > 0.999 ? "Cut off" : cutOff[cell] > 0.001 ? `${Math.ceil(100 * cutOff[cell])}% cut off; the rest ${time}` : time;
  };
  const count = view.cells.people[cell];
  yield `${view.cells.unit[0].toUpperCase()}${view.cells.unit.slice(1)} here: ${count < 1 ? "under 1" : whole(count)}`;
  yield ["Before the damage", fare(view.intactAccess)];
  yield ["With the damage", fare(view.damagedAccess)];
  if (picture) yield [lens === "days" ? "On this day" : "With the plan", fare(access)];
}

function* roadRows({ geometry, damage, marks }, road) {
  const severity = damage.severities[road];
  yield [`Id ${geometry.ids[road]}`, geometry.isAbstract ? "" : `${whole(geometry.lengths[road])} m`];
  const speed = severity && damage.speeds[road] ? `, ${damage.speeds[road]}% of normal speed` : "";
  const way = [1, 2].includes(damage.ways[road]) ? ", in one direction" : "";
  yield ["State", damage.names[severity] + speed + way];
  if (damage.risks[road] % 100) yield ["Chance of damage", `${damage.risks[road]}%`];
  if (severity) yield [`Its ${damage.words.priced} (${damage.currency})`, whole(damage.costs[road])];
  for (const { roads, label } of marks) if (roads.includes(road)) yield [label, ""];
}

/** The point of the compass that an edge leads to. @param {import("./types.js").Geometry} geometry @param {number} edge */
export function headingOf({ edgeRoads, forwardEdges, points, starts }, edge) {
  const [first, last] = [2 * starts[edgeRoads[edge]], 2 * starts[edgeRoads[edge] + 1] - 2];
  const eighths = Math.round(Math.atan2(points[last + 1] - points[first + 1], points[last] - points[first]) / (Math.PI / 4));
  return COMPASS[(eighths + (edge < forwardEdges ? 8 : 12)) % 8];
}

function* pictureRows({ view, picture }, road) {
  if (!picture) return;
  const { edgeRoads } = view.geometry;
  const what = picture.y ? "x" : view.trip === null ? "Share of travel" : "This trip";
  for (let edge = edgeRoads.indexOf(road); edge >= 0; edge = edgeRoads.indexOf(road, edge + 1)) {
    yield [`${what}, going ${headingOf(view.geometry, edge)}`, (picture.x[edge] / ONE).toFixed(picture.y ? 4 : 3)];
  }
  const names = ["Do nothing", ...view.run.actions];
  const verb = view.damage.candidates.find((own) => own.road === road)?.verb;
  if (verb) names[1] = verb;
  const row = view.run.roads.indexOf(road);
  if (row < 0) return;
  if (picture.actions) yield ["Plan", names[picture.actions[road]]];
  for (const [action, name] of picture.y ? names.entries() : []) {
    yield [`y, ${name}`, (picture.y[row * names.length + action] / ONE).toFixed(4)];
  }
}
