// A case while it is held: each room shows what its risk would become, and the target shows the whole effect.

import { Refusal } from "../api.js";
import { percent } from "../format.js";
import { riskInWords } from "./figures.js";
import { roomOf } from "./lists.js";
import { Targets } from "./targets.js";
import { duration, moment } from "./time.js";

/** @import { Page } from "../api.js" */
/** @import { Hold, Pointer } from "../drag.js" */
/** @import { Axis } from "./time.js" */
/** @import { Timeline } from "./timeline.js" */
/** @import { Case, Day, Offer, Outlook, Preview, Target } from "./types.js" */

/**
 * @typedef {object} Surroundings
 * @property {Day} day
 * @property {Axis} axis
 * @property {Page} page
 * @property {Timeline} timeline
 * @property {(would: Outlook | null) => void} showRisk Of the whole day.
 * @property {(target: Target) => Promise<void>} move
 */

/** @implements {Hold<Target>} */
export class HeldCase {
  #item;
  #around;
  #targets;
  #isOver = false;
  #byKeys = false;
  /** @type {Target | null} */
  #target = null;
  /** @type {Preview | null} That of the latest target for which one has come. */
  #shown = null;
  /** @type {Map<string, Offer>} */
  #offers = new Map();
  /** @type {Map<string, Preview | null>} */
  #previews = new Map();
  /** @type {Promise<unknown>} One question is asked at a time, and a target that was left meanwhile is skipped. */
  #asking = Promise.resolve();

  /**
   * @param {Case} item
   * @param {Surroundings} around
   */
  constructor(item, around) {
    this.#item = item;
    this.#around = around;
    this.#targets = new Targets(around.day, around.axis, item);
    this.name = item.id;
    const rooms = around.day.rooms.length > 1 ? "Up and down choose the room. " : "";
    this.keys = `${rooms}Left and right choose the place, and with Shift the time.`;
    this.#showOffers();
  }

  /** @param {Pointer} pointer */
  at(pointer) {
    return this.#targets.at(pointer);
  }

  /**
   * @param {Target | null} target
   * @param {KeyboardEvent} event
   */
  step(target, event) {
    this.#byKeys = true;
    return this.#targets.step(target, event, this.#previews.get(JSON.stringify(target))?.start);
  }

  /** @param {Target | null} target */
  async over(target) {
    this.#target = target;
    const preview = target && (await this.#previewOf(target));
    if (this.#isOver || target !== this.#target) return "";
    this.#show(preview);
    if (target && this.#byKeys) this.#around.timeline.reveal(target.room);
    return preview ? this.#inWords(preview) : "";
  }

  /**
   * The outline stays until the server has answered, so that the case does not seem to spring back.
   * @param {Target} target
   */
  async drop(target) {
    const { day, axis, timeline, move } = this.#around;
    const element = timeline.find({ kind: "case", id: this.#item.id });
    element?.classList.add("held");
    timeline.preview(day, axis, this.#item, this.#previews.get(JSON.stringify(target)) ?? null);
    await move(target);
    element?.classList.remove("held");
    timeline.preview(day, axis, this.#item, null);
  }

  end() {
    this.#isOver = true;
    this.#show(null);
    for (const room of this.#offers.keys()) this.#around.timeline.foretell(room, null);
  }

  async #showOffers() {
    /** @type {Offer[] | null} */
    const offers = await this.#ask("offers", {});
    if (this.#isOver) return;
    for (const offer of offers ?? []) {
      this.#offers.set(offer.room, offer);
      if (offer.room !== this.#shown?.room) this.#around.timeline.foretell(offer.room, offer);
    }
  }

  /** @param {Target} target */
  async #previewOf(target) {
    const key = JSON.stringify(target);
    this.#asking = this.#asking.then(async () => {
      const isWanted = target === this.#target && !this.#isOver && !this.#previews.has(key);
      if (isWanted) this.#previews.set(key, await this.#ask("preview", target));
    });
    await this.#asking;
    return this.#previews.get(key) ?? null;
  }

  /** @param {Preview | null} preview */
  #show(preview) {
    const { day, axis, timeline, showRisk } = this.#around;
    const source = this.#item.slot?.room;
    if (this.#shown) timeline.foretell(this.#shown.room, this.#offers.get(this.#shown.room) ?? null);
    if (source !== undefined) timeline.foretell(source, preview?.source ?? null);
    if (preview) timeline.foretell(preview.room, preview);
    timeline.preview(day, axis, this.#item, preview);
    showRisk(preview?.day ?? null);
    this.#shown = preview;
  }

  /** @param {Preview} preview */
  #inWords(preview) {
    const { day } = this.#around;
    const where = `${roomOf(day, preview.room)?.name} at ${moment(day, preview.start)}.`;
    const own = day.has_rooms ? [`Its risk would be ${percent(preview.risk)}.`] : [];
    const { wait } = preview.day;
    const waiting = wait === undefined ? [] : [`A patient would wait ${duration(wait)} on average.`];
    return [where, ...own, riskInWords(day, preview.day, "would be"), ...waiting, ...preview.broken].join(" ");
  }

  /**
   * Null if the server refuses. The drop is then refused too, and says why.
   * @param {string} question
   * @param {object} body
   */
  async #ask(question, body) {
    try {
      return await this.#around.page.ask(question, { case: this.#item.id, ...body });
    } catch (error) {
      if (error instanceof Refusal) return null;
      throw error;
    }
  }
}
