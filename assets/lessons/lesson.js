// Brings one lesson's HTML to life, both on Learn (learn.js) and in a static page (static.js).

import { drawBlocks } from "../live/blocks.js";
import { kept, part } from "./dom.js";
import { startExercise } from "./exercises.js";
import { Transport } from "./transport.js";

/**
 * @typedef {object} Host
 * @property {boolean} isLive whether it can answer any settings, or only the examples'
 * @property {(name: string, value: string) => void} edit asks for a demonstration, to be passed to `show`
 * @property {() => void} rest called where the student stops
 */

export class LessonView {
  #map = "";
  #isAnswered = false;

  /** @param {HTMLElement} root @param {Host} host @param {import("./types.js").Demo} demo @param {number} step */
  constructor(root, host, demo, step) {
    this.root = root;
    this.host = host;
    this.demo = demo;
    this.transport = new Transport(part(root, ".transport", HTMLElement), () => this.#draw(), host.rest);
    this.transport.step = step;
    const [slug, box] = [new URLSearchParams(demo.query).get("lesson"), part(root, ".demo", HTMLElement)];
    box.oninput = ({ target }) => showSliderValue(target);
    box.onclick = ({ target }) => {
      if (target instanceof HTMLButtonElement && target.name) host.edit(target.name, target.value);
    };
    box.onchange = ({ target: field }) => {
      if (!(field instanceof HTMLSelectElement || field instanceof HTMLInputElement || field instanceof HTMLTextAreaElement)) return;
      if (field.name === "guess") kept(`${slug}/guess`, field.value);
      else if (field.name && field.reportValidity()) host.edit(field.name, field.value);
      this.#judge();
    };
    root.querySelector(`.prediction [value="${Number(kept(`${slug}/guess`) ?? NaN)}"]`)?.setAttribute("checked", "");
    root.querySelectorAll("form").forEach((form, number) => startExercise(form, `${slug}/answer ${number}`));
    root.querySelectorAll("a").forEach((link) => link.dataset.term && defineInPlace(root, link));
  }

  /** @param {import("./types.js").Demo} demo @param {string} complaint why the last edit was refused */
  show(demo, complaint = "") {
    const isNew = demo.query !== this.demo.query;
    const box = part(this.root, ".demo", HTMLElement);
    const [tools, unfolded] = [box.querySelector(".tools"), box.querySelector("details[open]")];
    this.#isAnswered &&= !isNew;
    this.demo = demo;
    drawBlocks(part(box, ".settings", HTMLElement), [demo.controls]);
    if (tools instanceof HTMLElement) drawBlocks(tools, [demo.tools]);
    unfolded?.setAttribute("open", "");
    for (const list of box.querySelectorAll("select")) list.value = list.dataset.value ?? "";
    // Text that was refused stays, to be mended.
    for (const text of isNew ? box.querySelectorAll("textarea") : []) if (text !== document.activeElement) text.value = text.defaultValue;
    Object.assign(part(box, ".complaint", HTMLElement), { textContent: complaint, hidden: !complaint });
    this.transport.load(demo);
  }

  #draw() {
    const { steps, hasMap, answeredAt } = this.demo;
    const box = part(this.root, ".picture", HTMLElement);
    const { picture } = steps[this.transport.step];
    if (!hasMap) drawBlocks(box, [picture]);
    // Unlike innerHTML, a fragment runs the map's script.
    else if (picture !== this.#map) box.replaceChildren(document.createRange().createContextualFragment(picture));
    this.#map = picture;
    if (!this.host.isLive) for (const field of box.querySelectorAll("input")) field.disabled = true;
    this.#isAnswered ||= this.transport.step >= answeredAt;
    this.#judge();
  }

  #judge() {
    const { right, rightInWords, reason } = this.demo;
    const guess = this.root.querySelector(".prediction :checked")?.getAttribute("value");
    const isRight = right.includes(Number(guess ?? NaN));
    const verdict = this.root.querySelector(".verdict.outcome");
    if (!(verdict instanceof HTMLElement)) return;
    const wanted = `<b>${isRight ? "Yes." : `With these settings, the answer is ${rightInWords}.`}</b> ${reason}`;
    verdict.hidden = !this.#isAnswered || !right.length;
    verdict.classList.toggle("right", isRight);
    // A screen reader would read it out again at every step.
    if (verdict.dataset.shown !== wanted) verdict.innerHTML = verdict.dataset.shown = wanted;
  }
}

/** @param {?EventTarget} field */
function showSliderValue(field) {
  if (field instanceof HTMLInputElement) field.closest("label")?.querySelector("b")?.replaceChildren(field.value);
}

/** Have a link to the glossary show its entry, so that the student keeps their place. @param {HTMLElement} root @param {HTMLAnchorElement} link */
function defineInPlace(root, link) {
  link.onclick = (event) => {
    event.preventDefault();
    part(root, `[data-definition="${link.dataset.term}"]`, HTMLElement).showPopover();
  };
}
