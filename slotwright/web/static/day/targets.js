// Where a pointer or a key would put a held case.

import { listsOf, roomOf } from "./lists.js";

/** @import { Pointer } from "../drag.js" */
/** @import { Axis } from "./time.js" */
/** @import { Case, Day, Placed, Room, Target } from "./types.js" */

const MAGNET = 14; // pixels behind a case within which a dropped one follows it directly
/** @type {Record<string, number>} */
const ROOMS_A_KEY = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10 };
/** @type {Record<string, number>} */
const PLACES_A_KEY = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

export class Targets {
  #day;
  #axis;
  #held;
  #lists;

  /**
   * @param {Day} day
   * @param {Axis} axis
   * @param {Case} held
   */
  constructor(day, axis, held) {
    this.#day = day;
    this.#axis = axis;
    this.#held = held;
    this.#lists = listsOf(day);
  }

  /**
   * Over another case, it goes before or behind that one. Over free time, it starts then. Over a room's name, the room
   * chooses.
   * @param {Pointer} pointer
   * @returns {Target | null}
   */
  at({ x, left, element }) {
    const row = element?.closest("[data-room]");
    const room = roomOf(this.#day, row?.getAttribute("data-room") ?? undefined);
    const track = row?.querySelector(".track");
    if (!room || !track) return null;
    const own = this.#held.slot?.room === room.id ? this.#held.slot : null;
    if (element?.closest(".room-head")) return own ? null : { room: room.id };

    const pointed = this.#axis.minutesAt(x, track);
    const carried = this.#axis.minutesAt(left, track);
    if (own && Math.abs(carried - own.start) < this.#axis.step / 2) return null;
    const timed = { room: room.id, start: this.#axis.snapped(carried, room) };
    if (own && own.start <= pointed && pointed <= own.start + this.#held.minutes) return timed;

    const others = this.#others(room);
    const place = others.filter((other) => other.slot.start + other.minutes / 2 < pointed).length;
    if (own && place === this.#ownPlace(room)) return timed;
    const ahead = others[place - 1];
    const behind = others[place];
    const isOverNext = behind !== undefined && behind.slot.start <= pointed;
    const follows = this.#axis.minutesAt(left - MAGNET, track) < this.#freeAfter(ahead, room);
    return isOverNext || follows ? { room: room.id, place } : timed;
  }

  /**
   * Up and down choose the room, left and right the place, and with Shift the time.
   * @param {Target | null} target
   * @param {KeyboardEvent} event
   * @param {number | undefined} start That which the target gives, if it is known yet.
   * @returns {Target | null}
   */
  step(target, { key, shiftKey }, start) {
    const { rooms } = this.#day;
    const room = roomOf(this.#day, target?.room ?? this.#held.slot?.room);
    if (!room) return rooms[0] ? { room: rooms[0].id } : null;
    const down = ROOMS_A_KEY[key];
    if (down) {
      const next = rooms[within(rooms.indexOf(room) + down, rooms.length - 1)];
      if (!next || next === room) return null;
      return next.id === this.#held.slot?.room ? { room: next.id, place: this.#ownPlace(next) } : { room: next.id };
    }

    const right = PLACES_A_KEY[key] ?? 0;
    const others = this.#others(room);
    const known = target ? (target.start ?? start) : this.#held.slot?.start;
    const ahead =
      known === undefined ? others : others.filter((other) => other.slot.start + other.minutes / 2 <= known);
    const place = target ? (target.place ?? ahead.length) : this.#ownPlace(room);
    if (shiftKey && Number.isFinite(right)) {
      const from = known ?? this.#freeAfter(others[place - 1], room);
      return { room: room.id, start: this.#axis.snapped(from + right * this.#axis.step, room) };
    }
    return { room: room.id, place: within(place + right, others.length) };
  }

  /** @param {Room} room */
  #others(room) {
    return (this.#lists.get(room.id) ?? []).filter((other) => other.id !== this.#held.id);
  }

  /** @param {Room} room */
  #ownPlace(room) {
    return (this.#lists.get(room.id) ?? []).findIndex((other) => other.id === this.#held.id);
  }

  /**
   * @param {Placed | undefined} item
   * @param {Room} room
   */
  #freeAfter(item, room) {
    return item ? item.slot.start + item.minutes + room.turnover : room.opens;
  }
}

/**
 * @param {number} value
 * @param {number} most
 */
function within(value, most) {
  return Math.max(0, Math.min(most, value));
}
