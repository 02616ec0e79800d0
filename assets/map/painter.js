// Puts the layers in order for each lens, and keeps those that have not changed.

import { cellOpacity, drawAccess, drawChange } from "./access.js";
import { Backdrop, drawOutlines } from "./backdrop.js";
import { drawBuildings, drawGreen, drawRailways, drawWater, fadeEdges } from "./basemap.js";
import { drawCandidates } from "./candidates.js";
import { drawLabels } from "./labels.js";
import { drawDepots, drawHalo, drawNumbers, drawTrips } from "./markers.js";
import { drawLeanings, drawMarks, drawPlan, drawWorks } from "./repairs.js";
import { drawRoads } from "./roads.js";
import { Sheet } from "./sheet.js";
import { drawTraffic } from "./traffic.js";
import { drawTravel } from "./travel.js";
import { drawWeakPoints } from "./weak.js";

/** One whole picture of the map. A swipe shows parts of two. */
export class Painter {
  /** What the last labels said, and where. */
  labels = [];
  #sheets;

  /** @param {() => void} onImage @param {number} [pixelRatio] by default the screen's */
  constructor(onImage, pixelRatio) {
    this.#sheets = Object.fromEntries(["land", "streets", "names", "whole", "overview"].map((name) => [name, new Sheet(pixelRatio)]));
    this.backdrop = new Backdrop(onImage);
  }

  /**
   * @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene
   * @param {boolean} isHurried slide the last picture along, instead of drawing another
   */
  paint(context, scene, isHurried) {
    const { view, camera, palette, picture, lens, access } = scene;
    const { whole, overview } = this.#sheets;
    const setting = [view.geometry, view.hazard, view.tiles?.url, palette, lens, [...scene.hidden].join(), this.backdrop.loaded];
    const subject = [...setting, view.damage, access];
    if (isHurried) {
      context.fillStyle = palette.paper;
      context.fillRect(0, 0, camera.width, camera.height);
      if (overview.isFrom(subject)) overview.lay(context, camera);
    } else {
      whole.update(camera, [...subject, view, picture, scene.found], (pen) => this.#compose(pen, scene, setting));
      if (!camera.moved) overview.update(camera, subject, (pen) => whole.lay(pen, camera));
    }
    whole.lay(context, camera);
  }

  #compose(context, scene, setting) {
    const { view, camera, picture, hidden, lens, access } = scene;
    const { land, streets, names } = this.#sheets;
    const isRoads = lens === "roads";
    // Damage steps back when there are routes and repairs to look at.
    const isBusy = (picture && !view.stale && !(hidden.has("travel") && hidden.has("repairs"))) || view.marks.length;
    // Where it is the same on every road it tells little, and steps back further.
    const [whenCalm, whenBusy] = view.damage.isUniform ? [0.3, 0] : [1, 0.45];
    const damage = !isRoads || hidden.has("damage") ? 0 : isBusy ? whenBusy : whenCalm;
    if (isRoads || lens === "traffic" || lens === "weak") {
      land.update(camera, [...setting, view.damage, damage], (pen) => {
        this.#drawLand(pen, scene, true);
        drawStreets(pen, scene, damage);
      }).lay(context, camera);
    } else {
      land.update(camera, setting, (pen) => this.#drawLand(pen, scene, false)).lay(context, camera);
      context.globalAlpha = cellOpacity(scene);
      if (!hidden.has("people")) (lens === "change" ? drawChange : drawAccess)(context, scene, access);
      context.globalAlpha = 1;
      // Water lies over the people, so that rivers and coasts keep their shape.
      streets.update(camera, setting, (pen) => {
        drawWater(pen, scene);
        fadeEdges(pen, scene);
        drawStreets(pen, scene, 0);
      }).lay(context, camera);
    }
    drawHalo(context, scene, [...view.focus, ...scene.found], 0.3);
    if (isRoads && !view.isAnswer) drawMarks(context, scene);
    if (lens === "traffic" && !hidden.has("traffic")) drawTraffic(context, scene);
    if (lens === "weak" && !hidden.has("weak")) drawWeakPoints(context, scene);
    context.globalAlpha = view.stale ? 0.3 : 1;
    if (picture && isRoads && !view.isAnswer && !hidden.has("travel")) drawTravel(context, scene);
    if (picture && !hidden.has("repairs")) (lens === "days" ? drawWorks : picture.y ? drawLeanings : drawPlan)(context, scene);
    context.globalAlpha = 1;
    if (view.isAnswer) drawMarks(context, scene);
    if (!hidden.has("candidates")) drawCandidates(context, scene);
    names.update(camera, [...setting, view.districts, view.trips, view.trip, view.numbers.length && view.numbers, scene.numbers.length, view.weak], (pen) => {
      if (!hidden.has("trips")) drawTrips(pen, scene);
      this.labels = drawLabels(pen, scene);
      drawNumbers(pen, scene);
    }).lay(context, camera);
    if (lens === "days") drawDepots(context, scene);
  }

  #drawLand(context, scene, withWater) {
    const { view, camera, palette, hidden } = scene;
    drawGreen(context, scene);
    this.backdrop.drawRelief(context, scene);
    drawBuildings(context, scene);
    if (!hidden.has("hazard")) this.backdrop.drawFlood(context, scene, withWater ? 0.9 : 0.55);
    // A flood's outline takes in the lake or sea that it rose from.
    if (!hidden.has("hazard") && view.hazard.isFlood) drawOutlines(context, scene);
    if (withWater) drawWater(context, scene);
    fadeEdges(context, scene);
    if (!hidden.has("hazard") && !view.hazard.isFlood) drawOutlines(context, scene);
    context.globalCompositeOperation = "destination-over";
    if (view.tiles && view.geometry.world) this.backdrop.drawTiles(context, scene);
    context.fillStyle = palette.paper;
    context.fillRect(0, 0, camera.width, camera.height);
    context.globalCompositeOperation = "source-over";
  }
}

function drawStreets(context, scene, damageOpacity) {
  drawRailways(context, scene);
  drawRoads(context, scene, damageOpacity);
}
