// The two charts of a run, and their controls: the logarithmic axis, the second curve, and the pin.

import { changeTest, element } from "../pen.js";
import { Figure } from "./figure.js";
import { entropyChart, measureChart, measures } from "./run_curves.js";

export class RunCharts {
  /** @type {?boolean} the user's choice, if they have made one */
  #isLog = null;
  #isNew = changeTest();

  /** @param {import("../widget.js").Widget} widget */
  constructor(widget) {
    const { find, send } = (this.widget = widget);
    this.entropy = new Figure(widget, find(".entropy"));
    this.measure = new Figure(widget, find(".measure"));
    find(".log").onclick = () => {
      this.#isLog = find(".log").ariaPressed !== "true";
      widget.redraw();
    };
    find(".pin").onclick = () => send(widget.scene?.view.pin?.isSet ? "unpin" : "pin");
    find(".measure select").onchange = () => widget.redraw();
  }

  /** @param {import("../types.js").Scene} scene @param {?number} playhead an iteration */
  draw(scene, playhead) {
    const { find } = this.widget;
    const { view, palette, lens } = scene;
    find(".charts").hidden = !view.keepsCharts && !(view.curve && view.frames.length && lens === "roads");
    const isLog = this.#isLog ?? Boolean(view.prefersLog);
    if (this.#isNew(view, palette, isLog, find(".measure select").value)) this.#load(view, palette, isLog);
    this.entropy.draw(scene, playhead);
    this.measure.draw(scene, playhead);
  }

  /** @param {import("../types.js").View} view @param {import("../types.js").Palette} palette @param {boolean} isLog */
  #load(view, palette, isLog) {
    const { find } = this.widget;
    const select = find(".measure select");
    // Tight EM lowers its free energy, and only reports the paper's likelihood.
    const shown = view.curve ?? view.otherCurves[0];
    const offered = Object.entries(measures(view)).filter(([name]) => shown && name in shown && !(name === "likelihood" && shown.freeEnergy));
    if (String(offered.map(([name]) => name)) !== String([...select.options].map(({ value }) => value))) {
      select.replaceChildren(...offered.map(([value, { title }]) => element("option", { value }, title)));
    }
    find(".log").ariaPressed = String(isLog);
    Object.assign(find(".pin"), { hidden: !view.pin, disabled: !view.pin?.isPossible && !view.pin?.isSet, textContent: view.pin?.isSet ? "Unpin" : "Pin" });
    const isEmpty = !view.curve && !view.otherCurves.length;
    find(".charts").classList.toggle("empty", isEmpty);
    find(".charts").classList.toggle("seekable", view.frames.length > 0);
    find(".invitation").textContent = view.curve ? "" : invitation(view);
    this.entropy.load(entropyChart(view, palette, isLog));
    this.measure.load(shown?.minutes ? measureChart(view, palette, select.value) : null);
  }
}

/** Say why there is no curve. @param {import("../types.js").View} view */
function invitation({ live, plans }) {
  if (live) return "";
  return plans.length ? "This plan has no EM to replay. Press Run to watch one." : "This curve falls as EM decides.";
}
