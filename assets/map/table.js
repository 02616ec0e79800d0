// x and y at the picture on show, as a table that sorts by any column.

import { changeTest, element } from "./pen.js";
import { ONE } from "./types.js";

const MOST_ROWS = 100;

export class Table {
  // At first, the roads that lean most to repair.
  #column = 2;
  #descending = false;
  #isNew = changeTest();

  /** @param {import("./widget.js").Widget} widget */
  constructor(widget) {
    this.widget = widget;
    const button = widget.find(".show-values");
    button.onclick = () => {
      button.ariaPressed = String(button.ariaPressed !== "true");
      widget.redraw();
    };
  }

  /** @param {import("./types.js").Scene} scene */
  draw({ view, picture, lens }) {
    const { find } = this.widget;
    find(".values").hidden = !picture || lens !== "roads" || find(".show-values").ariaPressed !== "true";
    if (find(".values").hidden || !this.#isNew(picture, this.#column, this.#descending)) return;
    const actions = view.run.roads.length ? ["Nothing", ...view.run.actions] : [];
    if (this.#column > 1 + actions.length) [this.#column, this.#descending] = [1, true];
    this.#head(["Road", view.trip === null ? "x, all trips" : `x, trip ${view.trip + 1}`, ...actions.map((name) => `y, ${name}`)]);
    const rows = this.#sorted(rowsOf(view, picture, actions.length));
    const cell = (value) => element("td", {}, value?.toFixed?.(3) ?? value ?? "");
    find(".values tbody").replaceChildren(...rows.slice(0, MOST_ROWS).map((row) => element("tr", {}, ...row.map(cell))));
    find(".values caption").textContent = rows.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${rows.length.toLocaleString("en")} roads` : "";
  }

  #head(titles) {
    const row = this.widget.find(".values thead tr");
    // Rebuilding would take the keyboard's focus away.
    if (row.textContent !== titles.join("")) {
      row.replaceChildren(...titles.map((title, column) => element("th", {}, element("button", { onclick: () => this.#sortBy(column) }, title))));
    }
    [...row.children].forEach((heading, column) => {
      heading.ariaSort = column !== this.#column ? "none" : this.#descending ? "descending" : "ascending";
    });
  }

  #sortBy(column) {
    this.#descending = column === this.#column ? !this.#descending : column > 0;
    this.#column = column;
    this.widget.redraw();
  }

  #sorted(rows) {
    const [column, sign] = [this.#column, this.#descending ? -1 : 1];
    const { compare } = new Intl.Collator(undefined, { numeric: true });
    if (column === 0) return rows.sort((a, b) => sign * compare(a[0], b[0]));
    // An intact road has no y, and comes last either way.
    return rows.sort((a, b) => (a[column] === null) - (b[column] === null) || sign * (a[column] - b[column]));
  }
}

/** A row for each road that is damaged or used. x adds up the two directions. */
function rowsOf({ geometry, run }, picture, width) {
  const rows = new Map();
  const rowOf = (road) => rows.get(road) ?? rows.set(road, [`${geometry.names[road]} (${road})`, 0, ...Array(width).fill(null)]).get(road);
  picture.x.forEach((x, edge) => x && (rowOf(geometry.edgeRoads[edge])[1] += x / ONE));
  run.roads.forEach((road, index) => {
    for (let action = 0; action < width; action++) {
      rowOf(road)[2 + action] = picture.y ? picture.y[index * width + action] / ONE : Number(picture.actions[road] === action);
    }
  });
  return [...rows.values()];
}
