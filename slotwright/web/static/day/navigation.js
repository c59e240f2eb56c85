// Going from case to case with the arrow keys.

import { listsOf, unplacedOf } from "./lists.js";

/** @import { Day, Selection } from "./types.js" */
/** @typedef {Selection & {start: number}} Stop */

/** @type {Record<string, number>} */
const ROWS_A_KEY = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10 };
/** @type {Record<string, number>} */
const STOPS_A_KEY = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

/**
 * What a key leads to, or null if it is no key for that. Each row begins with its room.
 * @param {Day} day
 * @param {Selection} from
 * @param {string} key
 * @returns {Selection | null}
 */
export function neighbour(day, from, key) {
  const rows = rowsOf(day);
  const isHere = (/** @type {Stop} */ stop) => stop.kind === from.kind && stop.id === from.id;
  const number = rows.findIndex((row) => row.some(isHere));
  const row = rows[number] ?? [];
  const here = row.find(isHere);
  if (!here) return null;
  const right = STOPS_A_KEY[key];
  if (right) return nearestTo(row, row.indexOf(here) + right) ?? null;
  const down = ROWS_A_KEY[key];
  if (!down) return null;

  const next = nearestTo(rows, number + down) ?? [];
  const cases = next.filter((stop) => stop.kind === "case");
  if (here.kind === "room" || cases.length === 0) return next[0] ?? null;
  const distance = (/** @type {Stop} */ stop) => Math.abs(stop.start - here.start);
  return cases.reduce((best, stop) => (distance(stop) < distance(best) ? stop : best));
}

/**
 * @param {Day} day
 * @returns {Stop[][]}
 */
function rowsOf(day) {
  /** @type {(kind: Selection["kind"], id: string, start?: number) => Stop} */
  const stop = (kind, id, start = 0) => ({ kind, id, start });
  const tray = unplacedOf(day).map((item) => stop("case", item.id));
  const rooms = [...listsOf(day)].map(([room, list]) => [
    stop("room", room),
    ...list.map((item) => stop("case", item.id, item.slot.start)),
  ]);
  return tray.length > 0 ? [tray, ...rooms] : rooms;
}

/**
 * @template Item
 * @param {Item[]} items
 * @param {number} index
 */
function nearestTo(items, index) {
  return items[Math.max(0, Math.min(items.length - 1, index))];
}
