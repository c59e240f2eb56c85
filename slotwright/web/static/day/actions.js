// What the planner can do to a day. Each action is one step that can be undone, and is announced with its effect.

import { Refusal } from "../api.js";
import { counted } from "../format.js";
import { riskInWords } from "./figures.js";
import { caseOf, listsOf, roomOf } from "./lists.js";
import { askForCase } from "./new-case.js";
import { duration, moment } from "./time.js";

/** @import { Page } from "../api.js" */
/** @import { Case, Day, Offer, Room, Selection, Target } from "./types.js" */

/**
 * @typedef {object} Board
 * @property {() => Day} day As it is now.
 * @property {(selection: Selection) => void} goTo Selects, and gives the focus.
 * @property {() => void} dismiss Selects nothing.
 */

export class Actions {
  #page;
  #day;

  /**
   * @param {Page} page
   * @param {Board} board
   */
  constructor(page, board) {
    this.#page = page;
    this.#day = board.day;
    this.goTo = board.goTo;
    this.dismiss = board.dismiss;
  }

  /**
   * @param {Case} item
   * @param {Target} target
   */
  move(item, target) {
    return this.#take("move", { case: item.id, ...target }, (day) => {
      const slot = caseOf(day, item.id)?.slot;
      return slot ? `${item.id} is in ${roomOf(day, slot.room)?.name} at ${moment(day, slot.start)}.` : "";
    });
  }

  /**
   * Into the room that leaves the day's risk least. One more room is opened only if the limit needs that.
   * @param {Day} day
   * @param {Case} item
   */
  async placeSafely(day, item) {
    /** @type {Offer[]} */
    const offers = await this.#page.ask("offers", { case: item.id }).catch((error) => {
      if (error instanceof Refusal) return [];
      throw error;
    });
    const lists = listsOf(day);
    const allowed = offers.filter((offer) => offer.allowed);
    allowed.sort((one, other) => one.day.risk - other.day.risk || one.risk - other.risk);
    const best = allowed.find((offer) => !offer.day.over && lists.get(offer.room)?.length) ?? allowed[0];
    await this.move(item, { room: best?.room ?? day.rooms[0]?.id ?? "" });
    this.goTo({ kind: "case", id: item.id });
  }

  /**
   * Set the pin if it is out, and take it out if it is set.
   * @param {Case} item
   * @param {"room" | "time"} to
   */
  pin(item, to) {
    const pinned = !item.pinned[to];
    const state = pinned ? "is pinned" : "is no longer pinned";
    return this.#take("pin", { case: item.id, to, pinned }, () => `${item.id} ${state} to its ${to}.`);
  }

  /**
   * @param {Case} item
   * @param {number} added
   */
  lengthen(item, added) {
    return this.#take("lengthen", { case: item.id, added }, () => `${item.id} has ${duration(added)} extra.`);
  }

  /** @param {Case} item */
  cancel(item) {
    return this.#take("cancel", { case: item.id }, () => `${item.id} is cancelled.`);
  }

  add() {
    askForCase(this.#day(), async (body) => {
      const { ok, reply: id, faults } = await this.#page.change("add", body, { quiet: true });
      // Once the dialog has closed, and has given the focus back.
      if (ok) setTimeout(() => this.goTo({ kind: "case", id }));
      return faults;
    });
  }

  /** @param {Room} room */
  close(room) {
    const count = listsOf(this.#day()).get(room.id)?.length ?? 0;
    const left = count > 0 ? ` That leaves ${counted(count, "case")} without a place.` : "";
    return this.#take("close", { room: room.id }, () => `${room.name} is closed.${left}`);
  }

  /** @param {string} id */
  async reopen(id) {
    await this.#take("reopen", { room: id }, () => `${id} is open again.`);
    this.goTo({ kind: "room", id });
  }

  /**
   * @param {string} change
   * @param {object} body
   * @param {(day: Day) => string} effect
   */
  async #take(change, body, effect) {
    const { ok } = await this.#page.change(change, body);
    if (!ok) return;
    await new Promise((resolve) => setTimeout(resolve)); // the board is redrawn first
    const day = this.#day();
    const broken = day.broken.length > 0 ? ` The schedule breaks ${counted(day.broken.length, "rule")}.` : "";
    this.#page.announce(`${effect(day)} ${riskInWords(day, day.figures)}${broken}`);
  }
}
