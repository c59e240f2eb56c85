// The rooms as rows against the time of day, and above them the cases that have no place.

import { fill, h } from "../dom.js";
import { counted, percent } from "../format.js";
import { block, finishRange, laidOut } from "./blocks.js";
import { clinicList } from "./clinic-list.js";
import { listsOf, nounOf, unplacedOf } from "./lists.js";
import { Axis, moment } from "./time.js";

/** @import { Case, Day, Placed, Preview, Risk, Room, Selection } from "./types.js" */

export class Timeline {
  #rows = h("div", { class: "day-rows" });
  #scroller = h("div", { class: "day-scroller", tabindex: -1 }, this.#rows);
  #tray = h("div", { class: "day-tray", role: "group", "aria-label": "Without a place" });
  #list = h("div", { class: "day-list" });
  element = h("div", { class: "day-timeline" }, this.#tray, this.#scroller, this.#list);

  #hasLimit = false;
  /** @type {(() => void)[]} How to take back what a preview has shown. */
  #previewed = [];

  /**
   * @param {Day} day
   * @param {number} zoom
   * @returns {Axis} That by which it is drawn.
   */
  draw(day, zoom) {
    const axis = new Axis(day, zoom);
    const lists = listsOf(day);
    const unplaced = unplacedOf(day);
    const [only] = lists.size === 1 ? lists.values() : [];
    this.#hasLimit = day.figures.limit !== null;
    this.element.classList.toggle("one-row", only !== undefined);
    this.#list.hidden = !only;
    fill(this.#list, only && clinicList(day, only));
    this.#rows.style.setProperty("--zoom", String(zoom));
    this.#rows.style.setProperty("--tick", axis.across(axis.tick));
    this.#tray.hidden = unplaced.length === 0;
    fill(
      this.#tray,
      h("p", null, h("b", null, "Without a place"), h("small", null, "Drag to a room, or replan")),
      h("div", null, ...unplaced.map((item) => block(day, item))),
    );
    fill(this.#rows, ruler(day, axis), ...day.rooms.map((room) => row(day, axis, room, lists.get(room.id) ?? [])));
    return axis;
  }

  /** @param {Selection} selection */
  find({ kind, id }) {
    return this.#one(`[data-key="${CSS.escape(`${kind} ${id}`)}"]`);
  }

  /**
   * Mark what is selected, and make it the timeline's one stop for the Tab key.
   * @param {Selection | null} selection
   */
  select(selection) {
    for (const element of this.element.querySelectorAll(".selected")) element.classList.remove("selected");
    for (const element of this.element.querySelectorAll('[tabindex="0"]')) element.setAttribute("tabindex", "-1");
    const chosen = selection && this.find(selection);
    chosen?.classList.add("selected");
    if (selection?.kind === "case") {
      const id = CSS.escape(selection.id);
      this.#one(`[data-finish="${id}"]`)?.classList.add("selected");
      this.#one(`[data-listed="${id}"]`)?.classList.add("selected");
    }
    (chosen ?? this.#one(".case"))?.setAttribute("tabindex", "0");
  }

  /**
   * Dim all cases but these, or none if there is no search.
   * @param {Set<string> | null} found
   */
  highlight(found) {
    for (const element of this.element.querySelectorAll(".case")) {
      element.classList.toggle("dimmed", found !== null && !found.has(element.getAttribute("data-case") ?? ""));
    }
  }

  /**
   * Say beside a room's risk what it would become.
   * @param {string} room
   * @param {(Risk & {allowed?: boolean, day?: Risk}) | null} would
   */
  foretell(room, would) {
    const place = this.#rowOf(room)?.querySelector(".would");
    if (!place) return;
    const isBarred = would?.allowed === false;
    const forDay = would?.day && this.#hasLimit ? (would.day.over ? "warn" : "good") : "";
    const kind = `badge ${would?.over || isBarred ? "bad" : forDay}`;
    fill(place, would && [h("span", { "aria-hidden": true }, "→"), h("span", { class: kind }, percent(would.risk))]);
    this.#rowOf(room)?.classList.toggle("barred", isBarred);
  }

  /**
   * Outline where a held case would land, and slide the cases that it would shift. Null takes that away.
   * @param {Day} day
   * @param {Axis} axis
   * @param {Case} item
   * @param {Preview | null} preview
   */
  preview(day, axis, item, preview) {
    for (const undo of this.#previewed.splice(0)) undo();
    const when = preview ? moment(day, preview.start) : "";
    const carried = this.#one(".carried .case-when"); // it may cover the outline
    if (carried) fill(carried, when);
    const row = preview && this.#rowOf(preview.room);
    if (!preview || !row) return;
    const style = { left: axis.at(preview.start), width: axis.across(item.minutes) };
    const kind = preview.broken.length > 0 ? "landing broken" : "landing";
    const landing = h("div", { class: kind, style }, h("b", null, item.id), h("span", null, when));
    row.querySelector(".track")?.append(landing);
    row.classList.add("target");
    this.#previewed.push(() => {
      landing.remove();
      row.classList.remove("target");
    });
    for (const [id, start] of preview.shifted) this.#slide(id, axis.at(start), moment(day, start));
  }

  /** @param {string} room */
  reveal(room) {
    (this.#one(".landing") ?? this.#rowOf(room)?.firstElementChild)?.scrollIntoView({ block: "nearest" });
  }

  /**
   * @param {string} id
   * @param {string} left
   * @param {string} when
   */
  #slide(id, left, when) {
    const element = this.find({ kind: "case", id });
    const time = element?.querySelector(".case-when")?.lastChild;
    if (!element || !time) return;
    const before = { left: element.style.left, when: time.textContent };
    element.style.left = left;
    element.classList.add("shifted");
    time.textContent = when;
    this.#previewed.push(() => {
      element.style.left = before.left;
      element.classList.remove("shifted");
      time.textContent = before.when;
    });
  }

  /** @param {string} room */
  #rowOf(room) {
    return this.#one(`[data-room="${CSS.escape(room)}"]`);
  }

  /** @param {string} selector */
  #one(selector) {
    return /** @type {HTMLElement | null} */ (this.element.querySelector(selector));
  }
}

/**
 * @param {Day} day
 * @param {Axis} axis
 */
function ruler(day, axis) {
  const labels = axis.ticks.map((tick) => h("span", { style: { left: axis.at(tick) } }, moment(day, tick)));
  const heads = [h("span", null, day.has_rooms ? "Room" : "Provider"), h("span", null, "Risk")];
  return h(
    "div",
    { class: "day-ruler", "aria-hidden": true },
    h("div", { class: "room-head" }, heads),
    h("div", { class: "track" }, labels),
  );
}

/**
 * @param {Day} day
 * @param {Axis} axis
 * @param {Room} room
 * @param {Placed[]} list
 */
function row(day, axis, room, list) {
  const laid = laidOut(list);
  const lanes = Math.max(1, ...laid.map(({ lane }) => lane + 1));
  const drawn = laid.flatMap(({ item, lane, shown }, position) => [
    block(day, item, { left: axis.at(item.slot.start), width: axis.across(shown), "--lane": lane }),
    finishRange(axis, item, lane, position),
  ]);
  drawn.at(-1)?.classList.add("last");
  const shut = [
    h("div", { class: "shut before", style: { width: axis.at(room.opens) } }),
    h("div", { class: "shut after", style: { left: axis.at(room.closes) } }),
  ];
  const props = {
    class: list.length > 0 ? "day-row" : "day-row unused",
    role: "group",
    "aria-label": room.name,
    "data-room": room.id,
    style: { "--lanes": lanes },
  };
  return h("div", props, head(day, room, list), h("div", { class: "track" }, shut, drawn));
}

/**
 * @param {Day} day
 * @param {Room} room
 * @param {Placed[]} list
 */
function head(day, room, list) {
  const isUsed = list.length > 0;
  const verdict = room.over ? ", over the limit" : "";
  const state = isUsed ? `${counted(list.length, nounOf(day))}, risk ${percent(room.risk)}${verdict}` : "not in use";
  const props = {
    class: "room-head",
    role: "button",
    tabindex: -1,
    title: `${room.name}, ${state}`,
    "aria-label": `${room.name}, ${state}`,
    "data-key": `room ${room.id}`,
  };
  const share = room.limit ? Math.min(1, room.risk / room.limit) : room.risk;
  return h(
    "div",
    props,
    h("b", null, room.name),
    isUsed && h("span", { class: "gauge", style: { "--share": share } }),
    h("span", { class: room.over ? "room-risk badge bad" : "room-risk" }, isUsed ? percent(room.risk) : "unused"),
    h("span", { class: "would" }),
  );
}
