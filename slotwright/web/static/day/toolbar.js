// Above the timeline: adding a case, finding one, and zooming.

import { fill, h } from "../dom.js";
import { nounOf } from "./lists.js";

/** @import { Actions } from "./actions.js" */
/** @import { Day } from "./types.js" */

const ZOOMS = [1, 1.5, 2, 3, 5];

export class Toolbar {
  #add;
  #search;
  #zoom;
  #count = h("span", { class: "quiet", role: "status" });
  /** @type {string[]} */
  #found = [];

  /**
   * @param {Actions} actions
   * @param {() => void} onSearch
   * @param {() => void} onZoom
   */
  constructor(actions, onSearch, onZoom) {
    /** @param {KeyboardEvent} event */
    const onkeydown = (event) => {
      const [id] = this.#found;
      if (event.key === "Enter" && id !== undefined) actions.goTo({ kind: "case", id });
    };
    const options = ZOOMS.map((zoom) => h("option", { value: zoom }, `${100 * zoom}%`));
    this.#add = h("button", { onclick: () => actions.add() });
    this.#search = h("input", { type: "search", "aria-label": "Find", oninput: onSearch, onkeydown });
    this.#zoom = h("select", { onchange: onZoom }, options);
    const zoom = h("label", { class: "day-zoom quiet" }, "Zoom", this.#zoom);
    this.element = h("div", { class: "toolbar day-toolbar" }, this.#add, this.#search, this.#count, zoom);
  }

  get zoom() {
    return Number(this.#zoom.value);
  }

  /** @param {Day} day */
  draw(day) {
    fill(this.#add, `Add ${nounOf(day)}`);
    this.#add.hidden = !day.has_own_durations;
    this.#search.placeholder = "Find by name or type";
  }

  /**
   * The ids of the cases that have each word of the search, or null if there is none.
   * @param {Day} day
   */
  search(day) {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = day.cases.filter((item) => {
      const text = [item.id, item.type, ...item.details.map(([, cell]) => cell)].join(" ").toLowerCase();
      return words.length > 0 && words.every((word) => text.includes(word));
    });
    this.#found = found.map((item) => item.id);
    const count = words.length > 0 ? `${found.length} found` : "";
    if (count !== this.#count.textContent) fill(this.#count, count);
    return words.length > 0 ? new Set(this.#found) : null;
  }
}
