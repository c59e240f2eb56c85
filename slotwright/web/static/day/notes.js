// Beside the timeline: the broken rules, what replanning moved, the closed rooms, and how to read and work the board.

import { h, notice } from "../dom.js";
import { counted } from "../format.js";
import { pinIcon } from "./blocks.js";
import { caseOf, nounOf, unplacedOf } from "./lists.js";

/** @import { Actions } from "./actions.js" */
/** @import { Day } from "./types.js" */

/**
 * A plan uses most of its limit, so nearly any move passes it. The way on is not plain without a word.
 * @param {Day} day
 */
export function wayOn(day) {
  return notice("info", day.figures.over ? ["To get within the limit, pin what must stay, and choose Replan."] : []);
}

/**
 * @param {Day} day
 * @param {Actions} actions
 */
export function brokenRules(day, actions) {
  const unplaced = unplacedOf(day);
  const count = day.broken.length + unplaced.length;
  if (count === 0) return null;
  const rules = day.broken.map((rule) => h("li", null, linkTo(day, rule.case, rule.text, actions)));
  if (unplaced[0]) {
    const text = `${counted(unplaced.length, nounOf(day))} without a place.`;
    rules.push(h("li", null, linkTo(day, unplaced[0].id, text, actions)));
  }
  const title = h("h2", null, h("span", { class: "badge bad" }, counted(count, "broken rule")));
  return h("section", { class: "card day-broken" }, title, h("ul", null, rules));
}

/**
 * @param {Day} day
 * @param {Actions} actions
 */
export function whatMoved(day, actions) {
  if (!day.moved) return null;
  const rows = day.moved.rows.map((row) =>
    h(
      "li",
      null,
      linkTo(day, row.id, row.id, actions),
      h(
        "span",
        { class: "figure" },
        row.from && row.to ? `${row.from} → ${row.to}` : `${row.change}: ${row.to || row.from}`,
      ),
    ),
  );
  const title = h("h2", null, "What replanning moved");
  return h("section", { class: "card day-moved" }, title, h("p", null, day.moved.text), h("ul", null, rows));
}

/**
 * @param {Day} day
 * @param {Actions} actions
 */
export function closedRooms(day, actions) {
  if (day.closed.length === 0) return null;
  const rooms = day.closed.map((id) =>
    h(
      "li",
      null,
      h("b", null, id),
      h("button", { "aria-label": `Reopen ${id}`, onclick: () => actions.reopen(id) }, "Reopen"),
    ),
  );
  return h("section", { class: "card day-closed" }, h("h2", null, "Closed rooms"), h("ul", null, rooms));
}

/** @param {Day} day */
export function guide(day) {
  const noun = nounOf(day);
  const where = day.rooms.length > 1 ? "another room, place or time" : "another place or time";
  /** @type {(mark: Element, text: string) => HTMLElement} */
  const entry = (mark, text) => h("li", null, h("span", { class: "sample" }, mark), text);
  /** @type {(key: string, text: string) => HTMLElement} */
  const key = (name, text) => entry(h("kbd", null, name), text);
  const marks = [
    entry(h("span", { class: "sample-case tint-0" }), "Its start and average length"),
    entry(h("span", { class: "finish" }), "It finishes here on 8 days in 10"),
    entry(h("span", { class: "shut after" }), "Outside opening hours"),
    entry(pinIcon(), "Pinned: replanning keeps it"),
    entry(h("span", { class: "sample-case tint-0 broken" }), "Breaks a rule"),
    day.moved && entry(h("span", { class: "sample-case tint-0 moved" }), "Moved by replanning"),
  ];
  /** @type {(kind: string, text: string) => HTMLElement} */
  const verdict = (kind, text) => entry(h("span", { class: `badge ${kind}` }), text);
  const verdicts = [
    verdict("good", "A drop here keeps the limit"),
    verdict("warn", "It puts the day over the limit"),
    verdict("bad", "This room alone is over it"),
  ];
  const keys = [
    key("Arrows", `Go to another ${noun}`),
    key("Space", "Pick it up, and drop it"),
    key("Shift ← →", "While held, change its time"),
    key("Enter", "Go to its details"),
    day.rooms.length > 1 && key("R", "Pin it to its room"),
    key("T", "Pin it to its time"),
    key("Delete", "Cancel it"),
  ];
  return h(
    "section",
    { class: "card day-guide" },
    h("h2", null, "How it works"),
    h("p", null, `Drag any ${noun} to ${where}, and see the risk follow. Click it to pin, lengthen or cancel it.`),
    h("ul", null, marks),
    day.has_rooms && h("ul", { "aria-label": "While a case is held" }, verdicts),
    h("ul", null, keys),
  );
}

/**
 * @param {Day} day
 * @param {string | null} id
 * @param {string} text
 * @param {Actions} actions
 */
function linkTo(day, id, text, actions) {
  if (id === null || !caseOf(day, id)) return h("span", null, text);
  return h("button", { class: "link", onclick: () => actions.goTo({ kind: "case", id }) }, text);
}
