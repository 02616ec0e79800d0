// One road's state and cost, in a card beside it.

import { element } from "./pen.js";

const GAP = 16;

export class Editor {
  #shown = "";

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    const { find, send } = (this.widget = widget);
    const road = () => widget.scene.view.editor.road;
    find(".editor .close").onclick = () => this.close();
    find(".editor select").onchange = ({ target }) => send("damage", { roads: [road()], severity: Number(target.value) });
    find(".editor input").onchange = ({ target }) => {
      if (target.reportValidity()) send("cost", { road: road(), cost: target.value ? target.valueAsNumber : null });
    };
  }

  close() {
    this.widget.find(".editor").hidden = true;
    this.widget.send("select", { road: null });
  }

  /** @param {import("./types.js").View} view */
  load({ editor, damage, geometry }) {
    const { find } = this.widget;
    // Views come often during a run, and must not overwrite what is being typed.
    const shown = JSON.stringify(editor && [editor, damage.severities[editor.road], damage.currency]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    find(".editor").hidden = !editor;
    if (!editor) return;
    find(".editor strong").textContent = geometry.names[editor.road];
    find(".editor select").replaceChildren(...damage.names.map((name, value) => element("option", { value }, name)));
    find(".editor select").value = damage.severities[editor.road];
    find(".editor label span").textContent = `Cost of its ${damage.words.priced} (${damage.currency})`;
    const placeholder = `${Math.round(editor.usualCost).toLocaleString("en")}, by the catalogue`;
    Object.assign(find(".editor input"), { value: editor.cost ?? "", placeholder });
  }

  /** Keep the card beside its road, and within the map. @param {import("./types.js").Scene} scene */
  draw({ view, camera }) {
    if (!view.editor) return;
    const card = this.widget.find(".editor");
    const [x, y] = camera.place(view.geometry.middles, view.editor.road);
    const left = x + GAP + card.offsetWidth > camera.width ? x - GAP - card.offsetWidth : x + GAP;
    card.style.left = `${Math.max(4, Math.min(left, camera.width - card.offsetWidth - 4))}px`;
    card.style.top = `${Math.max(4, Math.min(y + GAP, camera.height - card.offsetHeight - 4))}px`;
  }
}
