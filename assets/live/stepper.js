// Plays a lesson's steps in the browser, and tells Python only where it comes to rest.

import { element } from "../map/pen.js";
import { drawBlocks } from "./blocks.js";

/**
 * @typedef {object} Steps
 * @property {string} title what the slider measures
 * @property {string[]} labels
 * @property {string[]} nexts what to call the move on from each step, if not "Next"
 * @property {import("./blocks.js").Block[][]} pictures
 */

const SECONDS_A_PLAY = 6;

export class Stepper {
  /** @type {Steps} */
  #steps;
  #step = 0;
  #plays = null;
  #timer = 0;

  /** @param {HTMLElement} box @param {(name: string, value: ?number) => void} send */
  constructor(box, send) {
    this.send = send;
    this.picture = element("div");
    this.back = element("button", { onclick: () => this.#rest(this.#step - 1) }, "‹ Back");
    this.next = element("button", { onclick: () => this.#rest(this.#step + 1) });
    this.pause = element("button", { onclick: () => this.#rest(this.#step) }, "Pause");
    this.slider = element("input", { type: "range", min: 0 });
    this.slider.oninput = () => this.#stopAt(this.slider.valueAsNumber);
    this.slider.onchange = () => this.#rest(this.#step);
    this.readout = element("span");
    box.append(this.picture, element("p", { className: "choices" }, this.back, this.next, this.slider, this.readout, this.pause));
  }

  /** @param {{steps: Steps, step: number, plays: number, playing: boolean}} data */
  load({ steps, step, plays, playing }) {
    // Play may have been pressed before the browser first drew this.
    const isAsked = this.#plays === null ? playing : plays > this.#plays;
    // Python's step is only an echo, unless it is the first that we hear of.
    this.#step = Math.min(this.#steps ? this.#step : step, steps.labels.length - 1);
    [this.#steps, this.#plays] = [steps, plays];
    if (isAsked && this.#last) this.#play();
    this.#draw();
  }

  get #last() {
    return this.#steps.labels.length - 1;
  }

  #play() {
    this.#stopAt(this.#step < this.#last ? this.#step : 0);
    this.#timer = setInterval(() => {
      if (!this.picture.isConnected) return clearInterval(this.#timer);
      if (++this.#step < this.#last) this.#draw();
      else this.#rest(this.#last);
    }, (1000 * SECONDS_A_PLAY) / this.#last);
  }

  #stopAt(step) {
    clearInterval(this.#timer);
    [this.#timer, this.#step] = [0, step];
    this.#draw();
  }

  #rest(step) {
    this.#stopAt(step);
    this.send("step", step);
  }

  #draw() {
    const { title, labels, nexts, pictures } = this.#steps;
    Object.assign(this.slider, { max: this.#last, value: this.#step, ariaLabel: title, ariaValueText: labels[this.#step] });
    this.readout.textContent = `${title}: ${labels[this.#step]}`;
    this.next.textContent = `${nexts[this.#step] ?? "Next"} ›`;
    this.back.disabled = this.#step === 0;
    this.next.disabled = this.#step === this.#last;
    this.pause.style.visibility = this.#timer ? "" : "hidden";
    drawBlocks(this.picture, pictures[this.#step], this.send);
  }
}
