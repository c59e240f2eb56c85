// The list of those who wait, with its search and its filters.

import { field, fill, h } from "../dom.js";
import { counted } from "../format.js";
import { patientRow } from "./patient.js";
import { sessionName } from "./words.js";

/** @import {Change, Patient, Session, View} from "./types.js" */

const PAGE = 50; // rows that are drawn at first, and added by each "Show more"
const MOST_FOUND = 8; // of the booked patients that a search finds

/** Draws only the first rows, so that thousands may wait. */
export class WaitingList {
  #search = h("input", { type: "search", placeholder: "Id, procedure or any column", autocomplete: "off" });
  #priority = h("select");
  #cause = h("select");
  #count = h("span", { class: "quiet figure", role: "status" });
  #rows = h("div", { class: "waiting-rows" });
  #shown = PAGE;
  #onFind;

  /** @type {{view: View, isShown: boolean[], changes: Map<string, Change>} | null} */
  #drawn = null;

  element = h(
    "section",
    { class: "waiting card", "aria-label": "Waiting" },
    h("header", null, h("h2", null, "Waiting"), this.#count),
    field("Search", this.#search),
    h("div", { class: "waiting-filters" }, field("Priority", this.#priority), field("Why they wait", this.#cause)),
    this.#rows,
    h("p", { class: "waiting-drop" }, "Drop here to put back on the list"),
  );

  /**
   * @param {(patient: string) => void} onFind Shows a booked patient.
   * @param {() => void} onDrawn
   */
  constructor(onFind, onDrawn) {
    this.#onFind = onFind;
    this.onDrawn = onDrawn;
    this.element.addEventListener("input", () => {
      this.#shown = PAGE;
      this.#drawRows();
      this.#rows.scrollTop = 0;
    });
  }

  /**
   * @param {View} view
   * @param {boolean[]} isShown By pattern.
   * @param {Map<string, Change>} changes
   */
  draw(view, isShown, changes) {
    this.#drawn = { view, isShown, changes };
    const priorities = view.priorities.map((name) => /** @type {[string, string]} */ ([name, name]));
    setChoices(this.#priority, "Any", priorities);
    setChoices(this.#cause, "Any reason", Object.entries(view.causes));
    this.#drawRows();
  }

  /**
   * Clear the filters, and search for this at the next `draw`.
   * @param {string} text
   */
  searchFor(text) {
    this.#search.value = text;
    this.#priority.value = "";
    this.#cause.value = "";
  }

  #drawRows() {
    if (!this.#drawn) return;
    const { view, isShown, changes } = this.#drawn;
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = view.waiting.filter(
      (patient) =>
        isShown[patient.pattern] &&
        ["", patient.priority || "none"].includes(this.#priority.value) &&
        ["", patient.cause].includes(this.#cause.value) &&
        matches(patient, words),
    );
    const all = view.waiting.length;
    fill(
      this.#count,
      found.length === all
        ? counted(all, "patient")
        : `${found.length.toLocaleString("en")} of ${counted(all, "patient")}`,
    );
    fill(
      this.#rows,
      found.slice(0, this.#shown).map((patient) => patientRow(patient, view, changes.get(patient.id))),
      found.length === 0 && h("p", { class: "quiet" }, all === 0 ? "Everyone is booked." : "Nobody who waits matches."),
      found.length > this.#shown && h("button", { onclick: () => this.#showMore() }, "Show more"),
      words.length > 0 && this.#booked(view.sessions, words),
    );
    this.onDrawn();
  }

  #showMore() {
    const first = this.#shown;
    this.#shown += PAGE;
    this.#drawRows();
    /** @type {HTMLElement | undefined} */ (this.#rows.children[first])?.focus();
  }

  /**
   * @param {Session[]} sessions
   * @param {string[]} words
   */
  #booked(sessions, words) {
    const found = sessions.flatMap((session) =>
      session.patients.filter((patient) => matches(patient, words)).map(({ id }) => ({ id, session })),
    );
    if (found.length === 0) return null;
    const links = found
      .slice(0, MOST_FOUND)
      .map(({ id, session }) =>
        h("button", { class: "plain", onclick: () => this.#onFind(id) }, h("strong", null, id), sessionName(session)),
      );
    const more = found.length > MOST_FOUND && h("small", null, `And ${found.length - MOST_FOUND} more.`);
    return h("div", { class: "found-booked" }, h("h3", null, "Already booked"), links, more);
  }
}

/**
 * Give a select its options, and keep what was chosen if it is still one.
 * @param {HTMLSelectElement} select
 * @param {string} any The words for no choice.
 * @param {[string, string][]} choices Each value with its words.
 */
export function setChoices(select, any, choices) {
  const chosen = select.value;
  const options = choices.map(([value, words]) => h("option", { value, selected: value === chosen }, words));
  fill(select, h("option", { value: "" }, any), options);
}

/**
 * @param {Patient} patient
 * @param {string[]} words In lower case. All must occur.
 */
function matches(patient, words) {
  if (words.length === 0) return true;
  const text = [patient.id, patient.type, patient.priority, ...Object.values(patient.extra)].join(" ").toLowerCase();
  return words.every((word) => text.includes(word));
}
