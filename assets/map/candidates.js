// Links, sites and flooded facilities: dashed or hollow until the plan opens them.

import { drawFacility, facilitySize } from "./markers.js";
import { strokeRoads } from "./pen.js";
import { ONE } from "./types.js";

/** The chance that a candidate is open. @param {import("./types.js").Scene} scene @param {number} road */
function openness({ view, picture, lens }, road) {
  if (view.damage.speeds[road]) return 1;
  if (view.days && lens === "days") return Number(view.days.ends[view.days.roads.indexOf(road)] <= (picture?.day ?? 0));
  if (picture?.actions) return Number(picture.actions[road] > 0);
  if (!picture?.y || !view.run?.roads.includes(road)) return 0;
  return 1 - picture.y[view.run.roads.indexOf(road) * (view.run.actions.length + 1)] / ONE;
}

/** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
export function drawCandidates(context, scene) {
  const { view, camera, palette } = scene;
  for (const { road, node, verb } of view.damage.candidates) {
    const [chance, colour] = [openness(scene, road), verb ? palette.accent : palette.muted];
    if (node === null) {
      strokeRoads(context, camera, [road], palette.paper, 6);
      context.setLineDash([4 + 12 * chance, 4 * (1 - chance)]);
      strokeRoads(context, camera, [road], colour, 3);
      context.setLineDash([]);
      continue;
    }
    const [[x, y], half] = [camera.place(view.geometry.nodes, node), facilitySize(scene) + 1];
    drawFacility(context, scene, view.trips.facilities.indexOf(node), half, colour);
    context.globalAlpha = 1 - chance;
    context.fillRect(x - half + 2, y - half + 2, 2 * half - 4, 2 * half - 4);
    context.globalAlpha = 1;
  }
}
