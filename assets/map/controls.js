// The player's buttons, scrubber and keys.

import { drawEntropy } from "./entropy.js";
import { element } from "./pen.js";

const ICONS = { play: "M4 2v12l10-6z", pause: "M3 2h3.5v12H3zM9.5 2H13v12H9.5z" };

export class Controls {
  #choices = null;

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    const { player, find } = widget;
    const act = (action) => (event) => {
      action(event);
      widget.redraw();
    };
    find(".play").onclick = act(() => player.toggle());
    find(".back").onclick = act(() => player.show(player.index - 1));
    find(".forward").onclick = act(() => player.show(player.index + 1));
    find(".speed").onchange = ({ target }) => (player.speed = Number(target.value));
    find(".scrubber").oninput = act(({ target }) => player.seek(Number(target.value)));
    find(".trip").onchange = ({ target }) => widget.send("show", { trip: target.value ? Number(target.value) : null });
    const strip = find(".entropy");
    strip.onpointerdown = strip.onpointermove = act(({ buttons, offsetX }) => {
      if (buttons) player.seek((offsetX / strip.clientWidth) * widget.scene.view.curve.total);
    });
  }

  /** Handle a key; returns whether it was one of the player's. @param {KeyboardEvent} event */
  press({ key }) {
    const { player } = this.widget;
    const targets = { ArrowLeft: player.index - 1, ArrowRight: player.index + 1, Home: 0, End: Infinity };
    if (!player.pictures.length || (key !== " " && !(key in targets))) return false;
    if (key === " ") player.toggle();
    else player.show(targets[key]);
    return true;
  }

  /** Match a new view. @param {import("./types.js").View} view */
  load(view) {
    const { find, player } = this.widget;
    find(".player").hidden = !player.pictures.length;
    find(".transport").hidden = find(".timeline").hidden = !view.frames.length;
    find(".scrubber").max = view.curve?.total ?? 1;
    if (this.#choices !== view.trips.choices) {
      this.#choices = view.trips.choices;
      const options = [["", "All trips"], ...this.#choices].map(([value, label]) => element("option", { value }, label));
      find(".trip").replaceChildren(...options);
    }
    if (view.trip !== null && !find(`.trip option[value="${view.trip}"]`)) {
      find(".trip").append(element("option", { value: view.trip }, `Trip ${view.trip + 1}`));
    }
    if (!find(".trip").matches(":focus")) find(".trip").value = view.trip ?? "";
    const labels = view.plans.map((plan) => plan.label);
    if (labels.join("") !== find(".stops").textContent) {
      find(".stops").replaceChildren(...labels.map((label, index) => this.#stop(label, index)));
    }
  }

  #stop(label, index) {
    const { widget } = this;
    const onclick = () => {
      widget.player.show(widget.scene.view.frames.length + index);
      widget.redraw();
    };
    return element("button", { onclick }, label);
  }

  /** Match the picture on show. @param {import("./types.js").Scene} scene */
  draw(scene) {
    const { find, player } = this.widget;
    const { view, picture } = scene;
    find(".play path").setAttribute("d", player.playing ? ICONS.pause : ICONS.play);
    find(".play").ariaLabel = player.playing ? "Pause" : "Play";
    [...find(".stops").children].forEach((button, index) => {
      button.ariaPressed = String(player.index === view.frames.length + index);
    });
    if (!view.frames.length) return;
    const { entropy, total } = view.curve;
    const iteration = Math.min(picture.iteration ?? Infinity, entropy.length);
    find(".scrubber").value = iteration;
    const step = `Iteration ${iteration.toLocaleString("en")} of ${total.toLocaleString("en")}`;
    find(".readout").textContent = `${step} · Indecision about repairs (entropy of y): ${entropy[iteration - 1].toFixed(2)} nats`;
    drawEntropy(find(".entropy"), scene, iteration);
  }
}
