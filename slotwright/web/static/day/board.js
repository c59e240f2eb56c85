// The board of one day. It draws what the server has scored, and computes no risk of its own.

import { fill, h } from "../dom.js";
import { draggable } from "../drag.js";
import { Actions } from "./actions.js";
import { drawFigures } from "./figures.js";
import { HeldCase } from "./holding.js";
import { caseOf, roomOf } from "./lists.js";
import { neighbour } from "./navigation.js";
import { brokenRules, closedRooms, guide, wayOn, whatMoved } from "./notes.js";
import { casePanel, roomPanel } from "./panel.js";
import { Timeline } from "./timeline.js";
import { Toolbar } from "./toolbar.js";

/** @import { Mounted, Page } from "../api.js" */
/** @import { Axis } from "./time.js" */
/** @import { Day, Selection } from "./types.js" */

const KEYS = "Space picks it up, Enter goes to its details, and the arrow keys go to other cases.";

/**
 * @param {HTMLElement} element
 * @param {Page} page
 * @returns {Mounted}
 */
export function mount(element, page) {
  /** @type {DayBoard | undefined} */
  let board;
  return {
    update(state) {
      board ??= new DayBoard(element, page, state.board);
      board.show(state.board);
    },
    unmount: () => board?.stop(),
  };
}

class DayBoard {
  #page;
  #day;
  #actions;
  #toolbar;
  #dragging;
  #timeline = new Timeline();
  #figures = h("section", { class: "card stats day-figures", "aria-label": "The day's figures" });
  #panel = h("section", { class: "card day-panel", "aria-label": "Details" });
  #notes = h("div", { class: "day-notes" });
  #guide = h("div");
  /** @type {Axis | null} */
  #axis = null;
  /** @type {Selection | null} */
  #selection = null;

  /**
   * @param {HTMLElement} element
   * @param {Page} page
   * @param {Day} day
   */
  constructor(element, page, day) {
    this.#page = page;
    this.#day = day;
    this.#actions = new Actions(page, {
      day: () => this.#day,
      goTo: (selection) => this.#goTo(selection),
      dismiss: () => this.#dismiss(),
    });
    this.#toolbar = new Toolbar(
      this.#actions,
      () => this.#search(),
      () => this.show(this.#day),
    );
    const timeline = this.#timeline.element;
    const main = h("section", { class: "card day-main", "aria-label": "Timeline" }, this.#toolbar.element, timeline);
    const side = h("aside", { class: "day-side" }, this.#panel, this.#notes, this.#guide);
    element.classList.add("day-board");
    fill(element, this.#figures, main, side, h("p", { id: "day-keys", hidden: true }, KEYS));

    this.#dragging = draggable(timeline, {
      items: ".case",
      pickUp: (item) => this.#pickUp(item),
      announce: page.announce,
    });
    timeline.addEventListener("focusin", (event) => this.#select(selectionAt(event.target)));
    timeline.addEventListener("click", (event) => this.#select(selectionAt(event.target)));
    timeline.addEventListener("keydown", (event) => this.#onKey(event));
    this.#panel.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && this.#selection) this.#goTo(this.#selection);
    });
  }

  /** @param {Day} day */
  show(day) {
    this.#dragging.cancel();
    const focused = document.activeElement;
    const wasInTimeline = this.#timeline.element.contains(focused);
    const hadFocus = wasInTimeline || this.#panel.contains(focused);
    const fallback = this.#fallback(day);
    const inFocus = wasInTimeline ? selectionAt(focused) : null;
    const isReplanned = day.moved !== null && this.#day.moved === null; // what moved then takes the details' place
    const selection = isReplanned && !hadFocus ? null : this.#selection;

    this.#day = day;
    this.#axis = this.#timeline.draw(day, this.#toolbar.zoom);
    this.#selection = selection && this.#timeline.find(selection) ? selection : null;
    drawFigures(this.#figures, day);
    this.#toolbar.draw(day);
    this.#timeline.highlight(this.#toolbar.search(day));
    fill(
      this.#notes,
      [wayOn, brokenRules, whatMoved, closedRooms].map((note) => note(day, this.#actions)),
    );
    fill(this.#guide, guide(day));
    this.#drawSelection();

    // A case that has gone to or from the tray, or from the board, has taken the focus with it.
    if (hadFocus && document.activeElement === document.body) {
      const next = [inFocus, this.#selection, fallback].find((each) => each && this.#timeline.find(each));
      if (next) this.#goTo(next);
    }
  }

  stop() {
    this.#dragging.stop();
  }

  /**
   * Where the focus goes if what is selected is not in the next day: to the first case without a place, or next door.
   * @param {Day} next
   * @returns {Selection | null}
   */
  #fallback(next) {
    const selection = this.#selection;
    const unplaced = next.cases.find((item) => !item.slot);
    if (selection?.kind === "room" && unplaced) return { kind: "case", id: unplaced.id };
    const keys = selection?.kind === "room" ? ["ArrowDown", "ArrowUp"] : ["ArrowRight", "ArrowLeft", "ArrowDown"];
    const around = selection ? keys.map((key) => neighbour(this.#day, selection, key)) : [];
    return around.find((other) => other && other.id !== selection?.id) ?? null;
  }

  /** @param {Selection | null} selection */
  #select(selection) {
    if (!selection || (selection.kind === this.#selection?.kind && selection.id === this.#selection.id)) return;
    this.#selection = selection;
    this.#drawSelection();
  }

  /** @param {Selection} selection */
  #goTo(selection) {
    this.#timeline.find(selection)?.focus();
    this.#select(selectionAt(document.activeElement));
  }

  #dismiss() {
    if (this.#selection) this.#goTo(this.#selection);
    this.#selection = null;
    this.#drawSelection();
  }

  #drawSelection() {
    const day = this.#day;
    const selection = this.#selection;
    const item = selection?.kind === "case" && caseOf(day, selection.id);
    const room = selection?.kind === "room" && roomOf(day, selection.id);
    this.#timeline.select(selection);
    fill(this.#panel, item && casePanel(day, item, this.#actions), room && roomPanel(day, room, this.#actions));
    this.#panel.hidden = !selection;
  }

  #search() {
    const found = this.#toolbar.search(this.#day);
    const [id] = found ?? [];
    this.#timeline.highlight(found);
    if (id !== undefined) this.#timeline.find({ kind: "case", id })?.scrollIntoView({ block: "nearest" });
  }

  /** @param {HTMLElement} element */
  #pickUp(element) {
    const day = this.#day;
    const item = caseOf(day, element.dataset.case);
    if (!item || !this.#axis) return null;
    return new HeldCase(item, {
      day,
      axis: this.#axis,
      page: this.#page,
      timeline: this.#timeline,
      showRisk: (would) => drawFigures(this.#figures, day, would),
      move: async (target) => {
        await this.#actions.move(item, target);
        this.#timeline.find({ kind: "case", id: item.id })?.scrollIntoView({ block: "nearest" });
      },
    });
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const here = selectionAt(event.target);
    if (!here || event.ctrlKey || event.metaKey || event.altKey) return;
    const next = neighbour(this.#day, here, event.key);
    const command = next ? () => this.#goTo(next) : this.#commands(here)[event.key.toLowerCase()];
    if (!command) return;
    event.preventDefault();
    if (next || !event.repeat) command();
  }

  /**
   * By key.
   * @param {Selection} here
   * @returns {Record<string, () => void>}
   */
  #commands(here) {
    const openDetails = () => {
      this.#select(here);
      const first = this.#panel.querySelector(":scope > button, form :is(select, input)");
      if (first instanceof HTMLElement) first.focus();
    };
    const common = { enter: openDetails, escape: () => this.#dismiss() };
    const item = here.kind === "case" && caseOf(this.#day, here.id);
    if (!item) return { ...common, " ": openDetails };
    return {
      ...common,
      r: () => this.#actions.pin(item, "room"),
      t: () => this.#actions.pin(item, "time"),
      delete: () => this.#actions.cancel(item),
    };
  }
}

/**
 * @param {EventTarget | null} target
 * @returns {Selection | null}
 */
function selectionAt(target) {
  const element = target instanceof Element ? target.closest(".case, .room-head, [data-listed]") : null;
  const id = element?.getAttribute("data-case") ?? element?.getAttribute("data-listed");
  if (typeof id === "string") return { kind: "case", id };
  const room = element?.closest("[data-room]")?.getAttribute("data-room");
  return typeof room === "string" ? { kind: "room", id: room } : null;
}
