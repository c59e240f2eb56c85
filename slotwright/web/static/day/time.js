// The day's axis, and times as people read and write them.

import { clock } from "../format.js";

/** @import { Day, Room } from "./types.js" */

const HOUR = 60;
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 240, 480, 1440]; // minutes
const MOST_TICKS = 14; // across the unzoomed board
const MARGIN = 0.07; // of the opening hours: shown after closing, so that a late finish has somewhere to be
const FINEST_STEP_UNTIL = 120; // minutes: in a day so short, and with no grid, a case moves by the minute
const USUAL_STEP = 5; // minutes

/** From the first opening to past the last likely finish. */
export class Axis {
  /**
   * @param {Day} day
   * @param {number} zoom
   */
  constructor(day, zoom) {
    const slots = day.cases.flatMap(({ slot, minutes }) => (slot ? [{ ...slot, minutes }] : []));
    const opens = Math.min(...day.rooms.map((room) => room.opens));
    const closes = Math.max(...day.rooms.map((room) => room.closes));
    const first = Math.min(opens, ...slots.map((slot) => slot.start));
    const ends = slots.map((slot) => Math.max(slot.finish[2], slot.start + slot.minutes));
    const last = Math.max(closes + MARGIN * (closes - opens), ...ends, first + 1);
    const whole = tickStep(last - first);
    this.first = whole * Math.floor(first / whole);
    this.last = whole * Math.ceil(last / whole);
    this.tick = tickStep((last - first) / zoom);
    this.step = day.grid || (closes - opens > FINEST_STEP_UNTIL ? USUAL_STEP : 1);
  }

  /** The times that are labelled. */
  get ticks() {
    const count = Math.ceil((this.last - this.first) / this.tick);
    return Array.from({ length: count }, (_, number) => this.first + number * this.tick);
  }

  /**
   * Where a time is, for CSS.
   * @param {number} minutes
   */
  at(minutes) {
    return this.across(minutes - this.first);
  }

  /**
   * How wide a duration is, for CSS.
   * @param {number} minutes
   */
  across(minutes) {
    return `${(100 * minutes) / (this.last - this.first)}%`;
  }

  /**
   * The time at a point of the viewport.
   * @param {number} x
   * @param {Element} track
   */
  minutesAt(x, track) {
    const box = track.getBoundingClientRect();
    return this.first + ((x - box.left) / box.width) * (this.last - this.first);
  }

  /**
   * The nearest start that a drag can give in a room.
   * @param {number} minutes
   * @param {Room} room
   */
  snapped(minutes, room) {
    return room.opens + this.step * Math.max(0, Math.round((minutes - room.opens) / this.step));
  }
}

/**
 * A time as the problem wrote its times: by the clock, or in minutes.
 * @param {Day} day
 * @param {number} minutes
 */
export function moment(day, minutes) {
  if (!day.clock) return String(Number(minutes.toFixed(1)));
  return minutes < 0 ? `-${clock(-minutes)}` : clock(minutes);
}

/**
 * The inverse of `moment`, or null. By the clock, "10" and "10.30" will do too.
 * @param {Day} day
 * @param {string} text
 */
export function readMoment(day, text) {
  if (!day.clock) return /^-?\d{1,6}([.,]\d+)?$/.test(text.trim()) ? Number(text.replace(",", ".")) : null;
  const parts = /^(\d{1,2})(?:[:.h]?([0-5]\d))?$/.exec(text.trim());
  return parts && HOUR * Number(parts[1]) + Number(parts[2] ?? 0);
}

/**
 * As "45 min", or "2.5 min" where it is short.
 * @param {number} minutes
 */
export function duration(minutes) {
  return `${minutes >= 10 ? Math.round(minutes) : Number(minutes.toFixed(1))} min`;
}

/** @param {number} span */
function tickStep(span) {
  return TICK_STEPS.find((step) => span / step <= MOST_TICKS) ?? HOUR * Math.ceil(span / MOST_TICKS / HOUR);
}
