// What about my street? What if we had more? A server answers as it is asked; a report holds every answer.

import { changeTest, element, indicesWhere } from "./pen.js";

/** @typedef {import("./types.js").View} View */

const OWN = 100;
const LOOKING = "Looking up this street…";
const WAITING = "Planning again…";

export class Questions {
  /** @type {?number} the first road of the street in question */
  #road = null;
  #percent = OWN;
  /** The budget that the slider was about. */
  #budget = "";
  #isNew = changeTest();

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    const slider = widget.find(".budget input");
    widget.find(".answer .close").onclick = () => this.close();
    // The solver starts on the other budgets as the hand draws near.
    slider.onfocus = slider.onpointerenter = () => this.#scene.view.stops.length + 1 === this.#scene.view.budgets?.length || widget.send("budget", { percent: this.#percent });
    slider.oninput = () => {
      if (this.#road !== null) this.#scene.camera.fit();
      this.#ask(null, this.#scene.view.budgets?.[slider.valueAsNumber].percent ?? OWN);
      if (!this.#stop(this.#scene.view)) widget.send("budget", { percent: this.#percent });
    };
  }

  get #scene() {
    return /** @type {import("./types.js").Scene} */ (this.widget.scene);
  }

  /** Outline a road's street, and ask about it. @param {number} road */
  street(road) {
    const { streetOf } = this.#scene.view.geometry;
    const roads = streetOf[road] < 0 ? [road] : indicesWhere(streetOf, (/** @type {number} */ street) => street === streetOf[road]);
    if (this.#scene.view.budgets) this.widget.send("street", { road: roads[0] });
    this.#ask(roads[0], OWN, roads);
  }

  close() {
    if (this.#road !== null || this.#percent !== OWN) this.#ask(null, OWN);
  }

  /** @param {?number} road @param {number} percent @param {number[]} found */
  #ask(road, percent, found = []) {
    [this.#road, this.#percent, this.#scene.found] = [road, percent, found];
    if (road === null) this.widget.find(".finder input").value = "";
    this.widget.load();
  }

  /** @param {View} view */
  #stop({ stops }) {
    return stops.find(({ percent }) => percent === this.#percent);
  }

  /** Return a view with the answer laid over it, and write the answer. @param {View} view @param {boolean} isNewMap @returns {View} */
  over(view, isNewMap) {
    const budget = view.budgets?.find(({ percent }) => percent === OWN)?.label ?? "";
    if (isNewMap) this.#road = null;
    if (budget !== this.#budget) [this.#percent, this.#budget] = [OWN, budget];
    const [stop, street] = [this.#stop(view), view.budgets && view.streets[this.#road ?? -1]];
    this.#showSlider(view);
    if (this.#percent !== OWN) this.#write(stop ?? { sentence: view.budgetError || WAITING }, stop ? [["Adopt this plan", "adopt", { percent: this.#percent }]] : []);
    else if (street) this.#write(street, this.#choices(street));
    else if (this.#road !== null && view.budgets && this.widget.report) this.#write({ sentence: LOOKING }, []);
    else this.#write(view.story ? { sentence: view.story.at(-1)?.sentence ?? "", details: [view.story.at(-1)?.detail ?? "", view.provenance ?? ""] } : null, []);
    this.widget.find(".root").classList.toggle("answering", Boolean(street) || this.#percent !== OWN);
    if (stop) return { ...view, plans: [stop.picture], frames: [], marks: stop.marks, numbers: [], curve: null, days: null, trip: null, lens: "roads", isAnswer: true };
    return street ? { ...view, plans: view.plans.slice(-1), frames: [], marks: street.trial?.marks ?? [], numbers: [], curve: null, lens: "roads", isAnswer: true } : view;
  }

  /** @param {View} view */
  #showSlider({ budgets }) {
    const { find } = this.widget;
    find(".budget").hidden = !budgets?.[1];
    if (!budgets) return;
    const index = budgets.findIndex(({ percent }) => percent === this.#percent);
    const more = this.#percent - OWN;
    const text = `${budgets[index].label}${more ? `, ${Math.abs(more)}% ${more > 0 ? "more" : "less"}` : ""}`;
    Object.assign(find(".budget input"), { max: budgets.length - 1, value: index, ariaValueText: text });
    find(".budget output").textContent = text;
  }

  /** Each is a button's label, and the event that it sends. @param {import("./types.js").Answer} street */
  #choices({ options = [], trial }) {
    const road = this.#road;
    const others = options.filter(({ action }) => action !== trial?.action).map(({ action, label }) => [label, "street", { road, action }]);
    const tried = options.find(({ action }) => action === trial?.action);
    return trial?.marks ? [[trial.action > 0 ? `Force it in: ${tried?.label}` : "Adopt this plan", "adopt", { road }], ...others] : others;
  }

  /** @param {?import("./types.js").Answer} answer @param {any[][]} choices */
  #write(answer, choices) {
    const { find, send, report } = this.widget;
    const lines = [...(answer?.details ?? []), ...(answer?.trial ? [answer.trial.text || WAITING] : [])];
    if (!this.#isNew(JSON.stringify([answer?.sentence, lines, choices]))) return;
    find(".answer").hidden = !answer;
    find(".answer strong").textContent = answer?.sentence ?? "";
    find(".answer .lines").replaceChildren(...lines.map((line) => element("p", {}, line)));
    const buttons = choices.map(([label, kind, details]) => element("button", { className: kind, onclick: () => send(kind, details) }, label));
    // The keyboard keeps its place when a button gives way to the next.
    if (find(".answer .choices").matches(":focus-within")) find(".answer").focus({ preventScroll: true });
    find(".answer .choices").replaceChildren(...(report ? buttons : []));
  }
}
