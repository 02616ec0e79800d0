// People as areas: shaded by their minutes, or by what a plan changes. The cut-off are hatched.

const CORNERS = [0, 1, 2, 3, 4, 5].map((corner) => [Math.sin((corner * Math.PI) / 3), Math.cos((corner * Math.PI) / 3)]);
const CELLS_A_PATH = 60;
// A trip must shorten by this share to count as quicker.
const QUICKER = 0.05;
// A cell with less than this share of the usual people shrinks, but never below the same share of its area.
const SPARSE = 0.25;

/** Pixels from a cell's centre to its corner. @param {import("./types.js").Scene} scene */
const radiusOf = ({ view, camera }) => (view.cells.radius ? view.cells.radius * camera.scale : 15);

/** Close up, the town shows through all but the cut-off. @param {import("./types.js").Scene} scene */
export const cellOpacity = (scene) => Math.max(0.55, Math.min(0.9, 1.05 - radiusOf(scene) / 80));

/**
 * @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene
 * @param {import("./types.js").Access} access
 */
export function drawAccess(context, scene, access) {
  const { view, palette } = scene;
  const shade = (cell) => Math.min(palette.minutes.length - 1, Math.floor(access.minutes[cell] / view.cells.shadeMinutes));
  palette.minutes.forEach((colour, index) => fillCells(context, scene, colour, (cell) => shade(cell) === index));
  drawCutOff(context, scene, access);
}

/**
 * @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene
 * @param {import("./types.js").Access} after
 */
export function drawChange(context, scene, after) {
  const { palette, view } = scene;
  const before = view.damagedAccess;
  fillCells(context, scene, palette.building, () => 1);
  fillCells(context, scene, palette.gains[0], (cell) => after.minutes[cell] < (1 - QUICKER) * before.minutes[cell]);
  fillCells(context, scene, palette.gains[1], (cell) => before.cutOff[cell]);
  drawCutOff(context, scene, after);
}

function drawCutOff(context, scene, access) {
  context.globalAlpha = 0.9;
  fillCells(context, scene, hatching(context, scene.palette), (cell) => access.cutOff[cell]);
}

/** Stripes, so that colour is not the only cue. */
function hatching(context, palette) {
  const side = 6;
  const tile = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const pen = tile.getContext("2d");
  pen.fillStyle = palette.cut_off;
  pen.fillRect(0, 0, side, side);
  pen.fillStyle = `${palette.paper}70`;
  for (let step = 0; step < side; step++) pen.fillRect(step, side - 1 - step, 1, 1);
  return context.createPattern(tile, "repeat");
}

/** Fill the share of each cell's area that `shareOf` gives. */
function fillCells(context, scene, style, shareOf) {
  const { view, camera } = scene;
  const { centres, people } = view.cells;
  const whole = radiusOf(scene);
  const plenty = (SPARSE * people.reduce((sum, count) => sum + count, 0)) / people.length;
  let held = 0;
  context.fillStyle = style;
  context.beginPath();
  for (let cell = 0; cell < people.length; cell++) {
    const share = people[cell] && shareOf(cell);
    if (!(share > 1e-6)) continue;
    const [x, y] = camera.place(centres, cell);
    if (x < -whole || y < -whole || x > camera.width + whole || y > camera.height + whole) continue;
    // Neighbours overlap a little, or a seam would show between them.
    const radius = Math.max(1.5, whole * Math.sqrt(share * Math.max(SPARSE, Math.min(1, people[cell] / plenty)))) + 0.4;
    context.moveTo(x, y + radius);
    if (view.cells.radius) for (const [dx, dy] of CORNERS) context.lineTo(x + radius * dx, y + radius * dy);
    else context.arc(x, y, radius, Math.PI / 2, 2.5 * Math.PI);
    if (++held % CELLS_A_PATH) continue;
    context.fill();
    context.beginPath();
  }
  context.fill();
}

/** @param {import("./types.js").Scene} scene @returns {?number} */
export function cellAt(scene, x, y) {
  const { centres, people } = scene.view.cells;
  let [found, least] = [null, Math.max(4, radiusOf(scene))];
  for (let cell = 0; cell < people.length; cell++) {
    const [cellX, cellY] = scene.camera.place(centres, cell);
    const distance = Math.hypot(cellX - x, cellY - y);
    if (people[cell] && distance < least) [found, least] = [cell, distance];
  }
  return found;
}
