// The board of a waiting list: those who wait, beside the weeks of sessions.

import { field, fill, h } from "../dom.js";
import { draggable } from "../drag.js";
import { percent } from "../format.js";
import { Calendar } from "./calendar.js";
import { openDetails } from "./details.js";
import { ensureStop, steerWithin } from "./focus.js";
import { HeldPatient } from "./holding.js";
import { brokenRules, figures, whatMoved } from "./summary.js";
import { setChoices, WaitingList } from "./waiting.js";
import { sessionName } from "./words.js";

/** @import {Page, State} from "../api.js" */
/** @import {Placed, View} from "./types.js" */

const HELP =
  "Drag a patient, or press Space and use the arrow keys. Click or press Enter to pin them, or to see which sessions could take them.";

/**
 * @param {HTMLElement} element
 * @param {Page} page
 * @returns {import("../api.js").Mounted}
 */
export function mount(element, page) {
  const board = new Board(element, page);
  return { update: (state) => board.update(state), unmount: () => board.dragging.stop() };
}

class Board {
  #calendar = new Calendar();
  #waiting = new WaitingList(
    (patient) => this.#reveal(patient),
    () => ensureStop(this.#waiting.element),
  );
  #figures = h("div", { class: "stats" });
  #notices = h("div", { class: "lists-notices" });
  #owner = h("select", { onchange: () => this.#draw() });
  #ownerField = field("Show", this.#owner);
  #calm = h("select", { onchange: () => this.#page.change("calm", { calm: this.#calm.value !== "" }) });
  #revision = "";
  #element;
  #page;

  /** @type {View | null} */
  #view = null;
  /** @type {Map<string, Placed>} */
  #placed = new Map();

  /**
   * @param {HTMLElement} element
   * @param {Page} page
   */
  constructor(element, page) {
    this.#element = element;
    this.#page = page;
    element.classList.add("lists-board");
    const choices = h("div", { class: "lists-choices" }, this.#ownerField, field("Replan for", this.#calm));
    const top = h("div", { class: "lists-top card" }, this.#figures, choices);
    const help = h("p", { id: "lists-help", class: "quiet" }, HELP);
    fill(
      element,
      this.#waiting.element,
      h("div", { class: "lists-main" }, top, this.#notices, help, this.#calendar.element),
    );

    steerWithin(this.#waiting.element);
    steerWithin(this.#calendar.element);
    element.addEventListener("click", (event) => this.#open(event));
    element.addEventListener("keydown", (event) => event.key === "Enter" && this.#open(event));
    this.dragging = draggable(element, {
      items: ".patient",
      announce: page.announce,
      pickUp: (row) => this.#pickUp(row),
    });
  }

  /** @param {State} state */
  update(state) {
    if (state.revision === this.#revision) return;
    this.#revision = state.revision;
    this.dragging.cancel();
    /** @type {View} */
    const view = state.board;
    this.#view = view;
    this.#placed = new Map(view.waiting.map((patient) => [patient.id, { patient, session: null }]));
    for (const session of view.sessions) {
      for (const patient of session.patients) this.#placed.set(patient.id, { patient, session });
    }

    const owners = [...new Set(view.sessions.map(({ owner }) => owner))].filter(Boolean);
    owners.sort(new Intl.Collator("en", { numeric: true }).compare);
    setChoices(
      this.#owner,
      "All sessions",
      owners.map((owner) => [owner, owner]),
    );
    this.#ownerField.hidden = owners.length < 2;
    setChoices(this.#calm, "The best booking", [["calm", `Fewer moves, within ${percent(view.calm_gap)}`]]);
    this.#calm.value = view.calm ? "calm" : "";
    fill(this.#figures, figures(view));
    fill(
      this.#notices,
      brokenRules(view),
      whatMoved(view, (patient) => this.#reveal(patient)),
    );
    this.#draw();
  }

  #draw() {
    const view = this.#view;
    if (!view) return;
    const focused = document.activeElement?.getAttribute("data-patient");
    const changes = new Map(view.moved?.changes.map((change) => [change.id, change]));
    const sessions = this.#shownSessions();
    const shown = new Set(sessions.map(({ id }) => id));
    const isShown = view.patterns.map(
      (matching) => this.#owner.value === "" || matching.sessions.some((id) => shown.has(id)),
    );
    this.#calendar.draw(view, sessions, changes);
    this.#waiting.draw(view, isShown, changes);
    ensureStop(this.#calendar.element);
    if (!focused) return;
    const row = this.#rowOf(focused) ?? this.#waiting.element.querySelector(".patient");
    if (row instanceof HTMLElement) row.focus({ preventScroll: true });
  }

  #shownSessions() {
    return (
      this.#view?.sessions.filter(({ owner }) => this.#owner.value === "" || [this.#owner.value, ""].includes(owner)) ??
      []
    );
  }

  /** @param {string} patient */
  #rowOf(patient) {
    return this.#element.querySelector(`[data-patient="${CSS.escape(patient)}"]`);
  }

  /**
   * Bring a patient into view, even if a filter hides them.
   * @param {string} patient
   */
  #reveal(patient) {
    if (!this.#rowOf(patient)) {
      this.#owner.value = "";
      if (!this.#placed.get(patient)?.session) this.#waiting.searchFor(patient);
      this.#draw();
    }
    const row = this.#rowOf(patient);
    if (!(row instanceof HTMLElement)) return;
    row.scrollIntoView({ block: "center", inline: "nearest" });
    row.focus({ preventScroll: true });
  }

  /** @param {Event} event */
  #open(event) {
    const row = event.target instanceof Element ? event.target.closest("[data-patient]") : null;
    const placed = this.#placed.get(row?.getAttribute("data-patient") ?? "");
    if (!placed || !this.#view) return;
    event.preventDefault();
    openDetails(placed, this.#view, this.#page, (name, body) => this.#change(placed.patient.id, name, body));
  }

  /** @param {HTMLElement} row */
  #pickUp(row) {
    const placed = this.#placed.get(row.getAttribute("data-patient") ?? "");
    if (!placed || !this.#view) return null;
    return new HeldPatient(placed, {
      sessions: this.#shownSessions(),
      matching: this.#view.patterns[placed.patient.pattern]?.sessions ?? [],
      calendar: this.#calendar,
      waiting: this.#waiting.element,
      page: this.#page,
      change: (name, body) => this.#change(placed.patient.id, name, body),
    });
  }

  /**
   * Make a change, and say where it leaves the patient.
   * @param {string} id
   * @param {string} name
   * @param {object} body
   */
  async #change(id, name, body) {
    const row = this.#rowOf(id);
    row?.classList.add("on-its-way");
    const { ok } = await this.#page.change(name, body);
    row?.classList.remove("on-its-way");
    const placed = this.#placed.get(id);
    if (!ok || !placed) return;
    const { patient, session } = placed;
    if (session) this.#rowOf(id)?.scrollIntoView({ block: "nearest", inline: "nearest" });
    const where = session ? `is in ${sessionName(session)}, with a risk of ${percent(session.risk)}` : "waits";
    this.#page.announce(`${id} ${where}.${patient.pinned_to === undefined ? "" : " Pinned."}`);
  }
}
