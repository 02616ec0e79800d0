// The talk: one large sentence and one picture a step, on the arrow keys.

import { changeTest, element } from "./pen.js";

const MOVES = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1, Home: -Infinity, End: Infinity };

export class Story {
  #index = 0;
  #isNewStep = changeTest();

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    const { find } = (this.widget = widget);
    find(".story .previous").onclick = () => this.#go(this.#index - 1);
    find(".story .next").onclick = () => this.#go(this.#index + 1);
    // A presenter's clicker sends its keys wherever the focus happens to be.
    const onKey = (event) => {
      if (!find(".root").isConnected) return removeEventListener("keydown", onKey, true);
      if (!widget.scene?.view.story || !(event.key in MOVES) || event.shiftKey || event.altKey || event.metaKey) return;
      if (!event.key.startsWith("Page") && event.composedPath()[0].matches?.(".above input")) return;
      event.preventDefault();
      event.stopPropagation();
      find(".root").focus({ preventScroll: true });
      this.#go(this.#index + MOVES[event.key]);
    };
    addEventListener("keydown", onKey, true);
  }

  #go(index) {
    this.#index = Math.max(0, Math.min(index, this.widget.scene.view.story.length - 1));
    if (this.widget.scene.found.length) this.widget.scene.camera.fit();
    this.widget.questions.close();
    this.widget.refresh();
  }

  /** Show the step's words, and set the map up for it if it is new. @param {import("./types.js").Scene} scene */
  load(scene) {
    const { find, lenses, runPlayer, dayPlayer } = this.widget;
    const steps = scene.view.story;
    find(".story").hidden = !steps;
    const provenance = scene.view.provenance ?? "";
    if (find(".provenance").textContent !== provenance) find(".provenance").textContent = provenance;
    find(".root").classList.toggle("telling", Boolean(steps));
    this.#index = steps ? Math.min(this.#index, steps.length - 1) : 0;
    const step = steps?.[this.#index];
    find(".root").classList.toggle("asking", step?.plays === "questions");
    if (step) this.#write(steps, step);
    if (step) lenses.chosen = step.plays === "questions" ? null : step.lens;
    if (!this.#isNewStep(step?.sentence, step?.plays, step && scene.view.run?.id)) return;
    scene.hidden = new Set(step?.hidden);
    runPlayer.show(step?.plays === "run" ? 0 : Infinity);
    dayPlayer.show(0);
    runPlayer.playing = step?.plays === "run";
    dayPlayer.playing = step?.plays === "days";
    if (step?.plays === "swipe") lenses.sweep();
    find(".root").classList.toggle("still", Boolean(step) && !runPlayer.playing && !dayPlayer.playing);
  }

  #write(steps, step) {
    const { find } = this.widget;
    for (const part of ["sentence", "detail"]) if (find(`.${part}`).textContent !== step[part]) find(`.${part}`).textContent = step[part];
    const titles = find(".story .steps");
    if (titles.textContent !== steps.map(({ title }) => title).join("")) {
      titles.replaceChildren(...steps.map(({ title }, index) => element("button", { onclick: () => this.#go(index) }, title)));
    }
    [...titles.children].forEach((button, index) => (button.ariaPressed = String(index === this.#index)));
    find(".story .previous").disabled = this.#index === 0;
    find(".story .next").disabled = this.#index === steps.length - 1;
  }
}
