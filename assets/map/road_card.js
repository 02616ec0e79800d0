// The card beside a clicked road: its state and cost, its times under each action, and its y and x through the run.

import { Figure } from "./charts/figure.js";
import { edgesOf, repairChart, travelChart } from "./charts/road_curves.js";
import { changeTest, element } from "./pen.js";
import { ONE } from "./types.js";

/** @typedef {import("./types.js").View} View */

const GAP = 16;
const EDGE = 4;

export class RoadCard {
  /** @type {?number} the road that was clicked, or that the page has chosen */
  road = null;
  /** @type {?number} */
  #pagesRoad = null;
  #isNew = changeTest();
  #hasNewFields = changeTest();

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    const { find, send } = (this.widget = widget);
    this.repairs = new Figure(widget, find(".road-y"));
    this.travel = new Figure(widget, find(".road-x"));
    find(".editor .close").onclick = () => this.close();
    const [state, cost] = [find(".editor select"), find(".editor input")];
    state.onchange = () => send("damage", { roads: [this.#pagesRoad], severity: Number(state.value) });
    cost.onchange = () => cost.reportValidity() && send("cost", { road: this.#pagesRoad, cost: cost.value ? cost.valueAsNumber : null });
  }

  close() {
    this.road = null;
    if (this.widget.scene?.view.editor) this.widget.send("select", { road: null });
    this.widget.redraw();
  }

  /** Follow the page's choice of road. @param {View} view @param {boolean} isNewMap */
  load({ editor, damage }, isNewMap) {
    const { find } = this.widget;
    const road = editor?.road ?? null;
    if (road !== this.#pagesRoad || isNewMap) this.road = road;
    this.#pagesRoad = road;
    // Views come often during a run, and must not overwrite what is being typed.
    if (!this.#hasNewFields(JSON.stringify(editor && [editor, damage.severities[editor.road], damage.currency])) || !editor) return;
    find(".editor select").replaceChildren(...damage.names.map((name, value) => element("option", { value }, name)));
    find(".editor select").value = damage.severities[editor.road];
    find(".editor label span").textContent = `Cost of its ${damage.words.priced} (${damage.currency})`;
    const placeholder = `${Math.round(editor.usualCost).toLocaleString("en")}, by the catalogue`;
    Object.assign(find(".editor input"), { value: editor.cost ?? "", placeholder });
  }

  /** The road whose card is open. Without an editor there is a card only for a run. */
  get shown() {
    const { scene } = this.widget;
    return scene?.view.editor || (scene?.view.frames.length && scene.lens === "roads") ? this.road : null;
  }

  /** @param {import("./types.js").Scene} scene @param {?number} playhead an iteration */
  draw(scene, playhead) {
    const { view, palette, camera } = scene;
    const [card, road] = [this.widget.find(".editor"), this.shown];
    card.hidden = road === null;
    if (road === null) return;
    if (this.#isNew(view, palette, road)) {
      card.querySelector("strong").textContent = view.geometry.names[road];
      card.querySelector(".fields").hidden = view.editor?.road !== road;
      card.querySelector(".times").replaceChildren(...timeRows(view, road));
      this.repairs.load(repairChart(view, palette, road));
      this.travel.load(travelChart(view, palette, road));
    }
    card.querySelector(".bids").textContent = this.widget.player.playing ? "" : bidding(scene, road);
    this.repairs.draw(scene, playhead);
    this.travel.draw(scene, playhead);
    const [x, y] = camera.place(view.geometry.middles, road);
    const left = x + GAP + card.offsetWidth > camera.width ? x - GAP - card.offsetWidth : x + GAP;
    card.style.left = `${Math.max(EDGE, Math.min(left, camera.width - card.offsetWidth - EDGE))}px`;
    card.style.top = `${Math.max(EDGE, Math.min(y + GAP, camera.height - card.offsetHeight - EDGE))}px`;
  }
}

/** Who asked for the road in this iteration's E-step, and what the M-step made of it. @param {import("./types.js").Scene} scene @param {number} road */
function bidding({ view: { run, geometry }, picture }, road) {
  const row = run?.roads.indexOf(road) ?? -1;
  if (!run || !picture?.steps || row < 0) return "";
  const { before, bids, askers } = picture.steps;
  const [action, bid, charge] = bids.subarray(3 * row, 3 * row + 3);
  if (!(bid > 0)) return "No trip bids for a repair here.";
  const trips = [...askers.subarray(3 * row, 3 * row + 3)].filter(Boolean).map(String);
  const who = trips.length ? `Asked for most by trip${trips.length > 1 ? "s" : ""} ${new Intl.ListFormat("en-GB").format(trips)}. ` : "";
  /** @param {number} seconds */
  const minutes = (seconds) => `${(seconds / (geometry.isAbstract ? 1 : 60)).toLocaleString("en", { maximumSignificantDigits: 3 })}${geometry.isAbstract ? "" : " min"}`;
  const width = run.actions.length + 1;
  /** @param {Uint16Array} [y] */
  const chance = (y = before) => (y.subarray(row * width + action, (row + 1) * width).reduce((sum, part) => sum + part, 0) / ONE).toFixed(2);
  const moves = `The M-step ${picture.whole ? "will move" : "moved"} its chance from ${chance(before)} to ${chance((picture.whole ?? picture).y)}.`;
  return `${who}The trips bid ${minutes(bid)} of travel for the step up to “${run.actions[action - 1]}”, against a price of ${minutes(charge)}. ${moves}`;
}

/** @param {View} view @param {number} road */
function timeRows(view, road) {
  const { options, currency } = view.damage;
  const [edges, row] = [edgesOf(view, road), options.roads.indexOf(road)];
  const names = ["Do nothing", ...options.names];
  /** The two directions are given apart only where they differ. @param {(edge: number) => number} secondsOn */
  const time = (secondsOn) => [...new Set(edges.map((edge) => duration(secondsOn(edge), view.geometry.isAbstract)))].join(" / ");
  const verb = view.damage.candidates.find((own) => own.road === road)?.verb;
  const actions = (row < 0 ? [] : verb ? [names[0], verb] : names).map((name, action) => [
    name,
    time((edge) => options.seconds[options.edges.indexOf(edge) * names.length + action]),
    Math.round(options.costs[row * names.length + action]).toLocaleString("en"),
  ]);
  const rows = [...actions, ["Undamaged", time((edge) => view.geometry.edgeSeconds[edge]), ""]];
  const heading = ["", view.geometry.isAbstract ? "Weight" : "Time", row < 0 ? "" : `Cost (${currency})`];
  return [heading, ...rows].map((cells, index) => element("tr", {}, ...cells.map((text) => element(index ? "td" : "th", {}, text))));
}

/** @param {number} seconds @param {boolean} isAbstract */
function duration(seconds, isAbstract) {
  if (isAbstract && Number.isFinite(seconds)) return String(+seconds.toPrecision(4));
  return Number.isFinite(seconds) ? `${seconds.toLocaleString("en", { maximumFractionDigits: seconds < 10 ? 1 : 0 })} s` : "closed";
}
