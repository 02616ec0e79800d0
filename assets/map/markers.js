// Where trips begin and end, the packages' numbers, the depots, the roads in focus, and the scale bar.

import { strokeRoads } from "./pen.js";

const MANY = 60;
const BADGE = 9.5;
const GLYPHS = { health: "+", school: "S", fire: "F", shelter: "⌂" };

/** Whether origins are few enough for a ring each. A crowd belongs to the access layer. @param {import("./types.js").View} view */
export const showsOrigins = (view) => view.trip !== null || !view.cells?.radius;

/** @param {import("./types.js").Scene} scene */
export const facilitySize = ({ view, camera }) => (view.trips.facilities.length > MANY / 3 ? Math.min(7, 2 + 2.5 * camera.unit) : 7);

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawTrips(context, scene) {
  const { view, camera, palette } = scene;
  const { origins, destinations, facilities } = view.trips;
  const chosen = (nodes) => new Set(view.trip === null ? nodes : [nodes[view.trip]]);
  const size = view.trip === null ? 4.2 : 6.5;
  const place = (node) => camera.place(view.geometry.nodes, node);
  const ends = [...chosen(destinations)].filter((node) => node >= 0);
  for (const node of ends) drawSquare(context, palette, ...place(node), ends.length > MANY ? Math.max(1, camera.unit) : size);
  for (const node of showsOrigins(view) ? chosen(origins) : []) drawRing(context, palette, ...place(node), size);
  const apart = new Set(view.damage.candidates.map(({ node }) => node));
  facilities.forEach((node, index) => apart.has(node) || drawFacility(context, scene, index, facilitySize(scene), palette.ink));
}

/** Leaves the paper's colour as the fill. @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawFacility(context, { view, camera, palette, font }, index, half, colour) {
  const [x, y] = camera.place(view.geometry.nodes, view.trips.facilities[index]);
  drawSquare(context, { ...palette, ink: colour }, x, y, half);
  Object.assign(context, { textAlign: "center", textBaseline: "middle", font: `700 ${1.9 * half}px ${font}`, fillStyle: palette.paper });
  context.fillText(GLYPHS[view.trips.facilityKinds[index]] ?? "", x, y + 0.5);
}

/**
 * Return where each package's number stands: on its road, or beside an earlier one that is there.
 * @param {import("./types.js").Scene} scene
 * @returns {{number: number, road: number, name: string, x: number, y: number}[]}
 */
export function numberSpots({ view, camera, numbers }) {
  const spots = [];
  for (const entry of numbers) {
    const [atX, atY] = camera.place(view.geometry.middles, entry.road);
    const spiral = Array.from({ length: 60 }, (_, turn) => [atX + 7 * Math.sqrt(turn) * Math.cos(2.4 * turn), atY + 7 * Math.sqrt(turn) * Math.sin(2.4 * turn)]);
    const [x, y] = spiral.find(([x, y]) => spots.every((spot) => Math.hypot(spot.x - x, spot.y - y) > 2 * BADGE)) ?? spiral[0];
    spots.push({ ...entry, x, y });
  }
  return spots;
}

/** @param {import("./types.js").Scene} scene */
export const numberAt = (scene, x, y) => numberSpots(scene).find((spot) => Math.hypot(spot.x - x, spot.y - y) <= BADGE);

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawNumbers(context, scene) {
  Object.assign(context, { textAlign: "center", textBaseline: "middle", font: `700 12px ${scene.font}` });
  for (const { number, x, y } of numberSpots(scene)) {
    drawRing(context, scene.palette, x, y, BADGE, 1.3);
    context.fillStyle = scene.palette.ink;
    context.fillText(number, x, y + 0.5);
  }
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawDepots(context, { view, camera, palette }) {
  Object.assign(context, { fillStyle: palette.series[0], strokeStyle: palette.paper, lineWidth: 1.5 });
  for (const node of view.days.depots) {
    const [x, y] = camera.place(view.geometry.nodes, node);
    const triangle = new Path2D(`M${x} ${y - 11}l10 17h-20z`);
    context.fill(triangle);
    context.stroke(triangle);
  }
}

/** Mark an origin. */
export function drawRing(context, palette, x, y, size, thickness = 2) {
  context.beginPath();
  context.arc(x, y, size, 0, 2 * Math.PI);
  context.fillStyle = palette.paper;
  context.fill();
  context.strokeStyle = palette.ink;
  context.lineWidth = thickness;
  context.stroke();
}

function drawSquare(context, palette, x, y, size) {
  for (const [colour, half] of [[palette.paper, size + 1.3], [palette.ink, size]]) {
    context.fillStyle = colour;
    context.fillRect(x - half, y - half, 2 * half, 2 * half);
  }
}

/** Put a halo behind some roads. @param {import("./types.js").Scene} scene @param {number[]} roads */
export function drawHalo(context, { camera, palette }, roads, opacity) {
  context.globalAlpha = opacity;
  strokeRoads(context, camera, roads, palette.ink, 5 + 5.5 * camera.unit);
  context.globalAlpha = 1;
}

/** @param {HTMLElement} bar @param {import("./camera.js").Camera} camera */
export function showScale(bar, camera) {
  const power = 10 ** Math.floor(Math.log10(80 / camera.scale));
  const metres = [5, 2, 1].map((digit) => digit * power).find((length) => length * camera.scale <= 80);
  const text = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
  bar.style.width = `${metres * camera.scale}px`;
  if (bar.textContent !== text) bar.textContent = text;
}
