// What the pointer does on the map: pan, pinch, hover, and the editing tools.

import { drawRing, numberAt, showsOrigins } from "./markers.js";
import { element } from "./pen.js";
import { nearestOf, roadAt, roadsWithin } from "./picking.js";
import { CLOSED } from "./types.js";

const DRAG_PIXELS = 4;
const REACH_PIXELS = 10;
const RING_POINTS = 300;
const HINTS = {
  damage: "Click a road to make it",
  lasso: "Draw around roads to make them",
  disaster: "Click where the disaster strikes",
  flood: "Draw around the water",
  facility: "Click to add a facility, or click one to remove it",
  trip: "Click where the trip starts",
  link: "Click one end of a bridge, ferry or road to offer",
  site: "Click where a facility could be opened",
  crop: "Draw around the roads to keep",
  pick: "Click a damaged road to step through its repairs",
};

export class Pointer {
  tool = null;
  /** @type {?{road: ?number, x: number, y: number}} */
  hover = null;
  #outline = null;
  #origin = null;
  #travelled = 0;
  /** @type {Map<number, number[]>} */
  #down = new Map();

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    const canvas = widget.find("canvas.map");
    const on = (type, handler) =>
      canvas.addEventListener(type, (event) => {
        if (!widget.scene) return;
        const box = canvas.getBoundingClientRect();
        handler(event, event.clientX - box.left, event.clientY - box.top);
        widget.redraw();
      }, { passive: false });
    on("pointerdown", (event, x, y) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      this.#travelled = this.#down.size ? Infinity : 0;
      this.#down.set(event.pointerId, [x, y]);
      this.#outline = ["lasso", "flood", "crop"].includes(this.tool) && this.#down.size === 1 ? [[x, y]] : null;
    });
    on("pointermove", (event, x, y) => this.#move(event.pointerId, x, y));
    on("pointerup", (event, x, y) => this.#down.delete(event.pointerId) && this.#release(x, y));
    on("pointercancel", (event) => this.#down.delete(event.pointerId) && this.cancel());
    on("pointerleave", () => (this.hover = null));
    on("wheel", (event, x, y) => {
      event.preventDefault();
      widget.scene.camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0016)), x, y);
      widget.hurry();
      this.hover = null;
    });
    for (const button of widget.findAll(".tools [data-tool]")) {
      button.onclick = () => {
        this.choose(button.dataset.tool);
        if (["damage", "lasso", "pick"].includes(this.tool)) widget.lenses.choose("roads");
      };
    }
  }

  /** Match a new view. @param {import("./types.js").View} view */
  load(view) {
    const { find, findAll } = this.widget;
    find(".tools").hidden = view.tools.length < 2;
    find(".undo").disabled = !view.canUndo;
    for (const button of findAll(".tools [data-tool]")) button.hidden = !view.tools.includes(button.dataset.tool);
    if (!find(".severity").length) {
      find(".severity").append(...view.damage.names.map((name, value) => element("option", { value }, name)));
      find(".severity").value = CLOSED;
    }
    if (!view.tools.includes(this.tool)) this.choose(view.tools[0]);
  }

  /** @param {string} tool */
  choose(tool) {
    const { find, findAll } = this.widget;
    this.tool = find(".root").dataset.tool = tool;
    for (const button of findAll(".tools [data-tool]")) button.ariaPressed = String(button.dataset.tool === tool);
    find(".severity").hidden = !["damage", "lasso"].includes(tool);
    this.cancel();
  }

  /** Forget a half-made lasso or trip. */
  cancel() {
    this.#outline = this.#origin = this.hover = null;
    this.#hint(HINTS[this.tool]);
    this.widget.redraw();
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./types.js").Scene} scene */
  draw(context, { camera, palette, view }) {
    if (this.#origin !== null) drawRing(context, palette, ...camera.place(view.geometry.nodes, this.#origin), 8);
    if (!this.#outline) return;
    context.beginPath();
    for (const point of this.#outline) context.lineTo(...point);
    context.fillStyle = `${palette.ink}18`;
    context.fill();
    context.strokeStyle = palette.ink;
    context.lineWidth = 1.5;
    context.stroke();
  }

  #hint(text) {
    this.widget.find(".hint").hidden = !text;
    this.widget.find(".hint span").textContent = text ?? "";
  }

  #move(id, x, y) {
    const { camera } = this.widget.scene;
    const last = this.#down.get(id);
    const isAboutRoads = ["roads", "traffic", "weak"].includes(this.widget.scene.lens) && !this.widget.isHurried;
    this.hover = last ? null : { road: isAboutRoads ? roadAt(camera, x, y) : null, x, y };
    if (!last) return;
    this.#travelled += Math.hypot(x - last[0], y - last[1]);
    this.#down.set(id, [x, y]);
    const other = [...this.#down].find(([key]) => key !== id)?.[1];
    const spread = ([px, py]) => Math.hypot(px - other[0], py - other[1]) || 1;
    if (other) camera.zoom(spread([x, y]) / spread(last), ...other);
    else if (this.#outline) this.#outline.push([x, y]);
    else if (this.#travelled > DRAG_PIXELS) camera.pan(x - last[0], y - last[1]);
    if (!this.#outline && this.#travelled > DRAG_PIXELS) this.widget.hurry();
  }

  #release(x, y) {
    const { scene, send, find } = this.widget;
    const { camera, view } = scene;
    const severity = Number(find(".severity").value);
    if (this.#outline && this.tool !== "lasso") {
      const stride = Math.ceil(this.#outline.length / RING_POINTS);
      const ring = this.#outline.filter((_, index) => index % stride === 0).map((point) => camera.toMap(...point));
      this.#outline = null;
      if (this.#travelled <= DRAG_PIXELS && this.tool === "flood" && view.basemap.relief) send("source", { centre: camera.toMap(x, y) });
      else if (ring.length > 2) send(this.tool, { ring });
    } else if (this.#outline) {
      const roads = roadsWithin(camera, this.#outline);
      this.#outline = null;
      if (roads.length) send("damage", { roads, severity });
    } else if (this.#travelled > DRAG_PIXELS) {
      return;
    } else if (["disaster", "site"].includes(this.tool)) {
      send(this.tool, { centre: camera.toMap(x, y) });
    } else if (this.tool === "facility") {
      send("facility", { centre: camera.toMap(x, y), reach: REACH_PIXELS / camera.scale });
    } else if (["trip", "link"].includes(this.tool)) {
      this.#extendTrip(nearestOf(camera, Array(view.geometry.nodes.length / 2).keys(), x, y, Infinity));
    } else {
      const trip = this.tool === "explore" && scene.picture && showsOrigins(view) ? nearestOf(camera, view.trips.origins, x, y, 7) : null;
      const road = roadAt(camera, x, y);
      if (trip !== null) send("show", { trip: trip === view.trip ? null : trip });
      else if (this.tool !== "damage") {
        if (this.tool === "explore") this.widget.card.road = road;
        const number = numberAt(this.widget.sides.at(-1), x, y)?.number;
        if (view.budgets && road !== null && !number && find(".above").checkVisibility()) this.widget.questions.street(road);
        else send("select", { road, package: number });
      } else if (road !== null) send("damage", { roads: [road], severity: view.damage.severities[road] === severity ? 0 : severity });
    }
  }

  #extendTrip(node) {
    if (this.#origin === null) {
      this.#origin = node;
      this.#hint("Now click where it ends, or press Escape");
      return;
    }
    if (node !== this.#origin) this.widget.send(this.tool, { origin: this.#origin, destination: node });
    this.cancel();
  }
}
