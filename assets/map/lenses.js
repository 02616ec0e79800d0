// What the map is about at the moment: the roads, access, what the plan changes, traffic, weak points, or its days.

const NONE = [];
const SWEEP_MS = 3000;
// The swipe's handle stays this far from the edges, within reach.
const SWEEP_MARGIN = 0.04;

export class Lenses {
  /** The user's or the story's choice. */
  chosen = null;
  #asked = null;
  #wasAnswer = false;
  #runId = null;
  #sweeping = 0;

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    for (const button of widget.findAll("[data-lens]")) button.onclick = () => this.choose(button.dataset.lens);
    widget.find(".swipe input").oninput = () => {
      cancelAnimationFrame(this.#sweeping);
      widget.redraw();
    };
  }

  /** @param {?string} lens */
  choose(lens) {
    this.chosen = lens;
    this.widget.refresh();
  }

  /** Return the lens for a new view. @param {import("./types.js").View} view */
  load(view) {
    const { find, findAll } = this.widget;
    if (!view.story && (view.lens !== this.#asked || view.isAnswer !== this.#wasAnswer || (view.autoplay && view.run.id !== this.#runId))) this.chosen = null;
    [this.#asked, this.#wasAnswer, this.#runId] = [view.lens, view.isAnswer, view.run?.id];
    const offered = { roads: true, access: view.cells, change: finalPlan(view), traffic: view.traffic, weak: view.weak, days: view.cells && view.days };
    const usual = view.cells?.radius && !view.run && !view.marks.length ? "access" : "roads";
    const lens = [this.chosen, view.lens, usual].find((name) => offered[name]);
    find(".lenses").hidden = !view.cells;
    for (const button of findAll("[data-lens]")) {
      button.hidden = !offered[button.dataset.lens];
      button.ariaPressed = String(button.dataset.lens === lens);
    }
    return lens;
  }

  /**
   * Return what to paint: one scene, or for a swipe the one before repair and the one after.
   * @param {import("./types.js").Scene} scene @returns {import("./types.js").Scene[]}
   */
  sides(scene) {
    const { view, lens, hidden } = scene;
    const plan = finalPlan(view);
    const numbered = (picture) => (picture?.actions?.some(Boolean) && !hidden.has("repairs") && !view.stale ? view.numbers : NONE);
    const side = (picture, access) => ({ ...scene, picture, access, numbers: view.numbers.length ? numbered(picture) : NONE });
    if (lens === "roads") return [side(scene.picture, null)];
    if (lens === "weak") return [{ ...side(null, null), numbers: view.weak.numbers }];
    if (lens === "days") return [side(scene.picture, scene.picture.access)];
    if (lens === "change") return [side(plan, plan.access)];
    if (lens === "traffic") return plan?.traffic && !hidden.has("plan") ? [side(null, null), side(plan, null)] : [side(null, null)];
    if (hidden.has("damage")) return [side(null, view.intactAccess)];
    const before = side(null, view.damagedAccess);
    return plan && !hidden.has("plan") ? [before, side(plan, plan.access)] : [before];
  }

  /** Draw the swipe across the map, from before repair to after. */
  sweep() {
    const began = matchMedia("(prefers-reduced-motion)").matches ? -Infinity : performance.now();
    const move = () => {
      const part = Math.min(1, (performance.now() - began) / SWEEP_MS);
      this.widget.find(".swipe input").value = 0.5 + (0.5 - SWEEP_MARGIN) * Math.cos(Math.PI * part);
      this.widget.redraw();
      if (part < 1) this.#sweeping = requestAnimationFrame(move);
    };
    cancelAnimationFrame(this.#sweeping);
    move();
  }

  /** Show or hide the swipe, and return how far across it stands, from 0 to 1. @param {boolean} isShown @param {string} works */
  swipe(isShown, works) {
    const box = this.widget.find(".swipe");
    const share = isShown ? box.querySelector("input").valueAsNumber : 1;
    box.hidden = !isShown;
    box.style.setProperty("--share", share);
    Object.assign(box.querySelector(".before"), { hidden: share < 0.15, textContent: `Before ${works}` });
    Object.assign(box.querySelector(".after"), { hidden: share > 0.85, textContent: `After ${works}` });
    return share;
  }
}

/** The last plan, if it is for the people on the map. @param {import("./types.js").View} view */
function finalPlan({ plans, cells, stale }) {
  const plan = plans.at(-1);
  return cells && !stale && plan?.access?.cells === cells.name ? plan : null;
}
