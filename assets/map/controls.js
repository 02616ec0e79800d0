// The player's buttons, scrubber and keys.

import { changeTest, element } from "./pen.js";
import { nearest } from "./player.js";
import { Calendar, Timeline } from "./timeline.js";

const ICONS = { play: "M4 2v12l10-6z", pause: "M3 2h3.5v12H3zM9.5 2H13v12H9.5z" };

export class Controls {
  #hasNewTrips = changeTest();
  /** @type {?(Timeline | Calendar)} */
  #timeline = null;

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    const { find } = widget;
    const act = (action) => (event) => {
      action(widget.player, event);
      widget.redraw();
    };
    find(".play").onclick = act((player) => player.toggle());
    find(".back").onclick = act((player) => player.step(-1));
    find(".forward").onclick = act((player) => player.step(1));
    find(".speed").onchange = ({ target }) => (widget.runPlayer.speed = widget.dayPlayer.speed = Number(target.value));
    const seek = (place) => widget.player.show(place >= 1 ? Infinity : nearest(this.#timeline.places, place));
    find(".scrubber").oninput = act((_, { target }) => seek(Number(target.value)));
    find(".trip").onchange = ({ target }) => widget.send("show", { trip: target.value ? Number(target.value) : null });
    const strip = find(".strip");
    strip.onpointerdown = strip.onpointermove = act((_, { buttons, offsetX }) => {
      if (buttons) seek(offsetX / strip.clientWidth);
    });
  }

  /** Handle a key; returns whether it was one of the player's. @param {KeyboardEvent} event */
  press({ key }) {
    const { player } = this.widget;
    const targets = { ArrowLeft: -1, ArrowRight: 1, Home: 0, End: Infinity };
    if (this.widget.find(".player").hidden || (key !== " " && !(key in targets))) return false;
    if (key === " ") player.toggle();
    else if (key.startsWith("Arrow")) player.step(targets[key]);
    else player.show(targets[key]);
    return true;
  }

  /** Match a new view. @param {import("./types.js").View} view */
  load(view) {
    const { find, player } = this.widget;
    const { lens } = this.widget.scene;
    const isDays = lens === "days";
    find(".player").hidden = view.isAnswer || !player.pictures.length || !(isDays || lens === "roads");
    find(".transport").hidden = find(".timeline").hidden = !isDays && !view.frames.length;
    find(".stops").hidden = find(".show-values").hidden = isDays;
    find(".strip").hidden = !isDays;
    find(".trip").hidden = isDays || !this.widget.report;
    this.#timeline = isDays ? new Calendar(view.days) : new Timeline(view, player.pictures);
    if (this.#hasNewTrips(view.trips.choices)) {
      const options = [["", "All trips"], ...view.trips.choices].map(([value, label]) => element("option", { value }, label));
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
      widget.player.show(widget.player.pictures.indexOf(widget.scene.view.plans[index]));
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
      button.ariaPressed = String(picture === view.plans[index]);
    });
    if (find(".timeline").hidden) return;
    const place = this.#timeline.places[player.index];
    find(".scrubber").value = place;
    find(".readout").textContent = find(".scrubber").ariaValueText = this.#timeline.readout(picture, player.playing);
    if (!find(".strip").hidden) this.#timeline.draw(find(".strip"), scene.palette, place);
  }
}
