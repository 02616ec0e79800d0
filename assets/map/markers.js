// Where trips begin and end, names, the roads in focus, and the scale bar.

import { strokeRoads } from "./pen.js";

const MANY_TRIPS = 60;

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawTrips(context, { view, camera, palette }) {
  const { origins, destinations, facilities } = view.trips;
  const shown = view.trip === null ? [...origins.keys()] : [view.trip];
  const crowded = shown.length > MANY_TRIPS;
  const size = crowded ? Math.max(1, camera.unit) : view.trip === null ? 4.2 : 6.5;
  const place = (node) => camera.place(view.geometry.nodes, node);
  const ends = new Set(shown.map((trip) => destinations[trip]).filter((node) => node >= 0));
  for (const node of ends) {
    drawSquare(context, palette, ...place(node), ends.size > MANY_TRIPS ? size : Math.max(size, 4.2));
  }
  for (const node of new Set(shown.map((trip) => origins[trip]))) {
    const [x, y] = place(node);
    context.fillStyle = palette.muted;
    if (crowded) context.fillRect(x - size * 0.75, y - size * 0.75, 1.5 * size, 1.5 * size);
    else drawRing(context, palette, x, y, size);
  }
  for (const node of facilities) drawSquare(context, palette, ...place(node), 6);
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawNames(context, { view, camera, palette }) {
  context.font = "13px system-ui, sans-serif";
  context.textAlign = "center";
  context.fillStyle = palette.ink;
  for (const road of view.labelled) {
    const [x, y] = camera.place(view.geometry.middles, road);
    context.fillText(view.geometry.names[road], x, y < camera.height / 3 ? y + 30 : y - 18);
  }
}

/** Mark an origin. */
export function drawRing(context, palette, x, y, size) {
  context.beginPath();
  context.arc(x, y, size, 0, 2 * Math.PI);
  context.fillStyle = palette.paper;
  context.fill();
  context.strokeStyle = palette.ink;
  context.lineWidth = 2;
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
  strokeRoads(context, camera, roads, palette.ink, 9 + 4.5 * camera.unit);
  context.globalAlpha = 1;
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawScale(context, { camera, palette }) {
  const power = 10 ** Math.floor(Math.log10(80 / camera.scale));
  const metres = [5, 2, 1].map((digit) => digit * power).find((length) => length * camera.scale <= 80);
  const [right, bottom] = [camera.width - 10, camera.height - 22];
  context.fillStyle = palette.muted;
  context.fillRect(right - metres * camera.scale, bottom, metres * camera.scale, 2);
  context.font = "11px system-ui, sans-serif";
  context.textAlign = "right";
  context.fillText(metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`, right, bottom - 4);
}
