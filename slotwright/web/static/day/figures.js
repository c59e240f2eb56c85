// The day's risk against its limit, and its other figures.

import { fill, h } from "../dom.js";
import { counted, percent } from "../format.js";
import { nounOf, unplacedOf } from "./lists.js";
import { duration } from "./time.js";

/** @import { Child } from "../dom.js" */
/** @import { Day, Outlook, Risk } from "./types.js" */

const MORE_DECIMALS = [2, 3, 4];
const IS = ["Within the limit", "Over the limit", "A room is over its own limit"];
const WOULD_BE = ["Would be within the limit", "Would be over the limit", "A room would be over its limit"];
const METER_SPAN = 2; // times the limit, which so lies in the middle
const COST = new Intl.NumberFormat("en", {
  maximumSignificantDigits: 5,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
});

/**
 * @param {HTMLElement} element
 * @param {Day} day
 * @param {Outlook | null} would What the day would become, while a case is held over a target.
 */
export function drawFigures(element, day, would = null) {
  const { figures } = day;
  const used = new Set(day.cases.flatMap(({ slot }) => (slot ? [slot.room] : [])));
  const unplaced = unplacedOf(day).length;
  const pinned = day.cases.filter((item) => item.pinned.room || item.pinned.time).length;
  /** @type {(key: "wait" | "idle" | "overtime") => string} */
  const minutes = (key) => {
    const next = would?.[key];
    return next === undefined ? duration(figures[key]) : `→ ${duration(next)}`;
  };
  const cases = day.has_rooms ? "Cases" : "Appointments";
  fill(
    element,
    riskOfDay(day, would),
    day.has_rooms && stat("Rooms in use", used.size, `of ${day.rooms.length}`),
    stat(cases, day.cases.length, unplaced > 0 ? `${unplaced} without a place` : pinned > 0 && `${pinned} pinned`),
    stat(figures.cost_of, COST.format(figures.cost), null),
    stat("Waiting", minutes("wait"), "a patient, on average"),
    !day.has_rooms && stat("Idle", minutes("idle"), "on average"),
    stat("Overtime", minutes("overtime"), day.has_rooms ? "a room, on average" : "on average"),
  );
}

/**
 * As "The day's risk is 4.2%, within the limit."
 * @param {Day} day
 * @param {Risk} risk
 * @param {string} verb
 */
export function riskInWords(day, { risk, over }, verb = "is") {
  const verdict = over ? ", over the limit" : ", within the limit";
  return `The day's risk ${verb} ${besideLimit(risk, day.figures.limit)}${day.figures.limit === null ? "" : verdict}.`;
}

/**
 * A risk that is just over the limit gets the decimals that show it.
 * @param {number} risk
 * @param {number | null} limit
 */
function besideLimit(risk, limit) {
  if (limit === null || risk <= limit || percent(risk) !== percent(limit)) return percent(risk);
  const decimals = MORE_DECIMALS.find((count) => (100 * risk).toFixed(count) !== (100 * limit).toFixed(count));
  return decimals ? `${(100 * risk).toFixed(decimals)}%` : percent(risk);
}

/**
 * @param {Day} day
 * @param {Risk | null} would
 */
function riskOfDay(day, would) {
  const { figures } = day;
  const { limit } = figures;
  const shown = would ?? figures;
  const unplaced = unplacedOf(day).length;
  const without = unplaced > 0 && !would ? `, without ${counted(unplaced, nounOf(day))}` : "";
  const value = h(
    "span",
    { class: "stat-value" },
    h("span", { id: "day-risk", class: would && "quiet" }, besideLimit(figures.risk, limit)),
    would && h("span", { id: "day-would" }, `→ ${besideLimit(would.risk, limit)}`),
  );
  const figure = stat(figures.risk_of, value, `${figures.basis}${without}`);
  return h("div", { class: "day-risk" }, figure, limit !== null && meter(shown, limit, would !== null));
}

/**
 * @param {Risk} risk
 * @param {number} limit
 * @param {boolean} isForetold
 */
function meter({ risk, over }, limit, isForetold) {
  const span = Math.min(1, METER_SPAN * limit) || 1;
  const style = { "--share": Math.min(1, risk / span), "--limit": limit / span };
  const [within, beyond, ofRoom] = isForetold ? WOULD_BE : IS;
  const ifOver = risk > limit ? beyond : ofRoom;
  return h(
    "div",
    { class: over ? "meter over" : "meter", style },
    h("span", { class: over ? "badge bad" : "badge good" }, over ? ifOver : within),
    h("div", { class: "meter-bar" }),
    h("small", null, `limit ${percent(limit)}`),
  );
}

/**
 * @param {string} label
 * @param {HTMLElement | string | number} value
 * @param {Child} note
 */
function stat(label, value, note) {
  return h(
    "div",
    { class: "stat" },
    h("span", { class: "stat-label" }, label),
    value instanceof HTMLElement ? value : h("span", { class: "stat-value" }, value),
    h("span", { class: "stat-note" }, note),
  );
}
