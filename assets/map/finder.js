// Find a street, a place or a facility by its name.

import { element } from "./pen.js";

const MOST_OFFERS = 8;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

export class Finder {
  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    const field = widget.find(".finder input");
    field.oninput = ({ inputType }) => {
      // Choosing from the list is the one input that is not typed.
      if (!field.value || !inputType || inputType === "insertReplacementText") return this.#go(field);
      field.ariaInvalid = String(!this.#matches(field.value).length);
      widget.find(".finder datalist").replaceChildren(...this.#matches(field.value).map(({ name }) => element("option", { value: name, label: plain(name) })));
    };
    field.addEventListener("keydown", ({ key }) => key === "Enter" && this.#go(field));
  }

  /** @param {import("./types.js").View} view */
  load({ geometry, basemap, budgets }) {
    this.widget.find(".finder input").placeholder = budgets ? "What about my street?" : "Find a street or place";
    this.widget.find(".finder").hidden = !(geometry.world || budgets) || !(geometry.streets.length || basemap.places.length);
  }

  /** Return the names that hold every word typed, the closest first. */
  #matches(typed) {
    const { geometry, basemap, districts, trips } = this.widget.scene.view;
    const words = plain(typed).split(/\s+/);
    const at = (node) => [geometry.nodes[2 * node], geometry.nodes[2 * node + 1]];
    return [
      ...geometry.streets.map((name, street) => ({ name, street })),
      ...districts,
      ...basemap.places,
      ...trips.facilityNames.map((name, index) => ({ name, at: at(trips.facilities[index]) })),
    ]
      .filter(({ name }) => words.every((word) => plain(name).includes(word)))
      .sort((one, other) => one.name.length - other.name.length)
      .slice(0, MOST_OFFERS);
  }

  #go(field) {
    const { scene } = this.widget;
    const [match] = field.value.trim() ? this.#matches(field.value) : [];
    field.ariaInvalid = String(Boolean(field.value.trim()) && !match);
    scene.found = [];
    if (match && !match.at) this.widget.questions.street(scene.view.geometry.streetOf.indexOf(match.street));
    else if (match || !field.value) this.widget.questions.close();
    if (match) field.value = match.name;
    if (match?.at) scene.camera.around([match.at]);
    else if (match) scene.camera.frame(this.widget.scene.found);
    this.widget.redraw();
  }
}
