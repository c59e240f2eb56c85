// Looking things up in a day.

/** @import { Day, Placed } from "./types.js" */

/**
 * Each room's cases in order, by the room's id.
 * @param {Day} day
 */
export function listsOf(day) {
  /** @type {Map<string, Placed[]>} */
  const lists = new Map(day.rooms.map((room) => [room.id, []]));
  for (const item of day.cases) {
    if (item.slot) lists.get(item.slot.room)?.push({ ...item, slot: item.slot });
  }
  return lists;
}

/**
 * @param {Day} day
 * @param {string | undefined} id
 */
export function caseOf(day, id) {
  return day.cases.find((item) => item.id === id);
}

/**
 * @param {Day} day
 * @param {string | undefined} id
 */
export function roomOf(day, id) {
  return day.rooms.find((room) => room.id === id);
}

/** @param {Day} day */
export function unplacedOf(day) {
  return day.cases.filter((item) => !item.slot);
}

/**
 * What the things on this board are called.
 * @param {Day} day
 */
export function nounOf(day) {
  return day.has_rooms ? "case" : "appointment";
}
