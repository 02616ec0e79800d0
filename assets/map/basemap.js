// The quiet things under the roads: parks, water, buildings and railways.

// Small paths let the canvas skip what is out of sight, and fill faster.
const SHAPES_A_PATH = 40;
// Pixels a metre from which buildings fade in, and railways get their sleepers.
const BUILDINGS_FROM = 0.09;
const SLEEPERS_FROM = 0.25;
const FADE_SHARE = 0.07;

/** @type {WeakMap<import("./types.js").Shapes, Path2D[]>} */
const traced = new WeakMap();

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawGreen(context, { view, camera, palette }) {
  fill(context, camera, view.basemap.green, palette.green);
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawWater(context, { view, camera, palette }) {
  stroke(context, camera, view.basemap.rivers, palette.water, Math.min(5, 0.9 + 6 * camera.scale));
  fill(context, camera, view.basemap.water, palette.water);
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawBuildings(context, { view, camera, palette }) {
  context.globalAlpha = Math.max(0, Math.min(1, camera.scale / BUILDINGS_FROM - 1));
  if (context.globalAlpha) fill(context, camera, view.basemap.buildings, palette.building);
  context.globalAlpha = 1;
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawRailways(context, { view, camera, palette }) {
  context.globalAlpha = 0.3;
  stroke(context, camera, view.basemap.railways, palette.muted, 0.8);
  if (camera.scale > SLEEPERS_FROM) stroke(context, camera, view.basemap.railways, palette.muted, 3.5, [1, 9]);
  context.globalAlpha = 1;
}

/**
 * Rub out what has been drawn towards the edge of the data, where the sea would end in a straight line.
 * @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene
 */
export function fadeEdges(context, { view, camera }) {
  const known = view.basemap.bounds ?? (view.hazard.image && view.hazard.bounds);
  if (!known) return;
  const roads = view.geometry.bounds;
  const [west, south, east, north] = known.map((side, index) => (index < 2 ? Math.min : Math.max)(side, roads[index]));
  const [[left, top], [right, bottom]] = [camera.toScreen(west, north), camera.toScreen(east, south)];
  const reach = FADE_SHARE * Math.min(right - left, bottom - top);
  context.globalCompositeOperation = "destination-out";
  for (const line of [[left, 0, left + reach, 0], [right, 0, right - reach, 0], [0, top, 0, top + reach], [0, bottom, 0, bottom - reach]]) {
    const fade = (context.fillStyle = context.createLinearGradient(...line));
    fade.addColorStop(0, "#000");
    fade.addColorStop(1, "#0000");
    context.fillRect(0, 0, camera.width, camera.height);
  }
  context.globalCompositeOperation = "source-over";
}

function fill(context, camera, shapes, colour) {
  context.fillStyle = colour;
  inMetres(context, camera, shapes, (path) => context.fill(path));
}

function stroke(context, camera, shapes, colour, width, dashes = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width / camera.scale, lineJoin: "bevel", lineCap: "butt" });
  context.setLineDash(dashes.map((pixels) => pixels / camera.scale));
  inMetres(context, camera, shapes, (path) => context.stroke(path));
  context.setLineDash([]);
}

function inMetres(context, camera, shapes, draw) {
  if (!traced.has(shapes)) traced.set(shapes, trace(shapes));
  context.save();
  context.transform(camera.scale, 0, 0, -camera.scale, ...camera.toScreen(0, 0));
  traced.get(shapes).forEach(draw);
  context.restore();
}

/** @param {import("./types.js").Shapes} shapes */
function trace({ starts, points }) {
  const paths = [];
  let held = 0;
  for (let shape = 0; shape + 1 < starts.length; shape++) {
    const ring = points.subarray(2 * starts[shape], 2 * starts[shape + 1]);
    if (!paths.length || (++held >= SHAPES_A_PATH && !isHole(ring))) {
      paths.push(new Path2D());
      held = 0;
    }
    const path = paths.at(-1);
    path.moveTo(ring[0], ring[1]);
    for (let p = 2; p < ring.length; p += 2) path.lineTo(ring[p], ring[p + 1]);
  }
  return paths;
}

/** A hole runs clockwise, and must share a path with the ring before it. */
function isHole(ring) {
  let area = 0;
  for (let p = 2; p < ring.length; p += 2) area += ring[p - 2] * ring[p + 1] - ring[p] * ring[p - 1];
  return area < 0;
}
