// One case on the timeline: its block, and the range in which it is likely to finish.

import { h, svg } from "../dom.js";
import { roomOf } from "./lists.js";
import { duration, moment } from "./time.js";

/** @import { Axis } from "./time.js" */
/** @import { Case, Day, Placed } from "./types.js" */

const TINTS = 8; // in board.css. A tint only helps the eye: each block names its type too
const LEAST_SHOWN = 0.6; // of a block, when the next is booked before it ends. If less would show, the next goes below
const LEVELS = 4; // on which a board of one row staggers its ranges, which overlap
const PIN = "M9.5 1 15 6.5l-3 1-2 2 .2 3.5L9 14.2 6 11.1 2 15l-1-1 3.9-4L1.8 7 3 5.8 6.5 6l2-2z";

/**
 * The lane of each case of a list, and the minutes of it that show. Only cases that overlap much need a second lane.
 * @param {Placed[]} list
 */
export function laidOut(list) {
  /** @type {{item: Placed, lane: number, shown: number}[]} */
  const lastInLane = [];
  return list.map((item) => {
    const start = item.slot.start;
    const free = lastInLane.findIndex((last) => last.item.slot.start + LEAST_SHOWN * last.item.minutes <= start);
    const lane = free < 0 ? lastInLane.length : free;
    const ahead = lastInLane[lane];
    if (ahead) ahead.shown = Math.min(ahead.shown, start - ahead.item.slot.start);
    const laid = { item, lane, shown: item.minutes };
    lastInLane[lane] = laid;
    return laid;
  });
}

/**
 * @param {Day} day
 * @param {Case} item
 * @param {Record<string, string | number>} [style]
 */
export function block(day, item, style) {
  const isBroken = day.broken.some((rule) => rule.case === item.id);
  const hasMoved = day.moved?.changes.some(({ id, change }) => id === item.id && change !== "retimed");
  const tint = Math.max(0, day.types.indexOf(item.type)) % TINTS;
  const label = describe(day, item, isBroken);
  const props = {
    class: ["case", `tint-${tint}`, isBroken && "broken", hasMoved && "moved"].filter(Boolean).join(" "),
    role: "button",
    tabindex: -1,
    title: label,
    "aria-label": label,
    "aria-describedby": "day-keys",
    "data-case": item.id,
    "data-key": `case ${item.id}`,
    style,
  };
  const isPinned = item.pinned.room || item.pinned.time;
  const when = item.slot ? moment(day, item.slot.start) : duration(item.minutes);
  return h(
    "div",
    props,
    h("span", { class: "case-name" }, h("b", null, item.id), h("span", null, item.type)),
    h("span", { class: "case-when" }, isPinned && pinIcon(), h("span", null, when)),
  );
}

/**
 * A line from the early to the late end of a case's likely finish, with a mark at the middle one.
 * @param {Axis} axis
 * @param {Placed} item
 * @param {number} lane
 * @param {number} position
 */
export function finishRange(axis, item, lane, position) {
  const [early, middle, late] = item.slot.finish;
  const share = late > early ? (middle - early) / (late - early) : 0;
  const style = {
    left: axis.at(early),
    width: axis.across(late - early),
    "--middle": `${100 * share}%`,
    "--lane": lane,
    "--level": position % LEVELS,
  };
  return h("div", { class: "finish", "data-finish": item.id, style });
}

export function pinIcon() {
  return svg("svg", { class: "pin", viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: PIN }));
}

/**
 * As "10:05 to 10:50".
 * @param {Day} day
 * @param {[number, number, number]} finish
 */
export function likelyFinish(day, [early, , late]) {
  return `${moment(day, early)} to ${moment(day, late)}`;
}

/**
 * @param {Day} day
 * @param {Case} item
 * @param {boolean} isBroken
 */
function describe(day, item, isBroken) {
  const { slot, pinned } = item;
  const where = slot ? `${roomOf(day, slot.room)?.name} at ${moment(day, slot.start)}` : "without a place";
  const parts = [
    item.id,
    item.type,
    where,
    duration(item.minutes),
    slot && `likely to finish ${likelyFinish(day, slot.finish)}`,
    pinned.room && "pinned to its room",
    pinned.time && "pinned to its time",
    isBroken && "breaks a rule",
  ];
  return parts.filter(Boolean).join(", ");
}
