// A patient who is held: what each session would become, and where they would land.

import { Refusal } from "../api.js";
import { fill, h } from "../dom.js";
import { percent } from "../format.js";
import { isOpenTo, offerSentence, verdicts } from "./words.js";

/** @import {Calendar} from "./calendar.js" */
/** @import {Offer, Placed, Session} from "./types.js" */

/** @typedef {{session: string | null, before: string | null}} Target Without a session, it is the waiting list. */

/** @type {Target} */
const WAITING = { session: null, before: null };

/** The `Hold` that `draggable` asks for. */
export class HeldPatient {
  keys =
    "Left and right choose a session, with Shift any at all. Up and down choose the place, and Home the waiting list.";

  /** @type {Map<string, Offer>} */
  #offers = new Map();
  /** @type {Element[]} */
  #marked = [];
  #isHeld = true;
  #isByKeys = false;
  #placed;
  #board;

  /**
   * @param {Placed} placed
   * @param {object} board
   * @param {Session[]} board.sessions Those that are shown.
   * @param {string[]} board.matching The ids of those that match the patient.
   * @param {Calendar} board.calendar
   * @param {HTMLElement} board.waiting
   * @param {import("../api.js").Page} board.page
   * @param {(name: string, body: object) => void} board.change
   */
  constructor(placed, board) {
    this.name = placed.patient.id;
    this.#placed = placed;
    this.#board = board;
    board.waiting.classList.toggle("can-take", placed.session !== null);
    this.offered = this.#showOffers();
  }

  /**
   * @param {import("../drag.js").Pointer} pointer
   * @returns {Target | null}
   */
  at({ y, element }) {
    if (this.#board.waiting.contains(element)) return this.#placed.session ? WAITING : null;
    const card = element?.closest("[data-session]");
    if (!card) return null;
    const next = [...card.querySelectorAll(".patient:not(.held)")].find((row) => {
      const box = row.getBoundingClientRect();
      return y < box.top + box.height / 2;
    });
    return { session: card.getAttribute("data-session"), before: next?.getAttribute("data-patient") ?? null };
  }

  /**
   * @param {Target | null} target
   * @param {KeyboardEvent} event
   * @returns {Target | null}
   */
  step(target, { key, shiftKey }) {
    this.#isByKeys = true;
    const from = target ?? this.#origin();
    if (key === "Home") return WAITING;
    if (key === "ArrowUp" || key === "ArrowDown") return this.#withinList(from, key === "ArrowUp" ? -1 : 1);
    if (key !== "ArrowLeft" && key !== "ArrowRight") return null;
    const { sessions } = this.#board;
    const place = sessions.findIndex(({ id }) => id === from.session);
    const ahead = key === "ArrowRight" ? sessions.slice(place + 1) : sessions.slice(0, Math.max(place, 0)).reverse();
    const next = ahead.find(
      ({ id }) => shiftKey || this.#board.matching.includes(id) || id === this.#placed.session?.id,
    );
    if (next) return { session: next.id, before: null };
    return key === "ArrowLeft" ? WAITING : null;
  }

  /** @param {Target | null} target */
  async over(target) {
    this.#unmark();
    if (!target) return "";
    const session = this.#sessionOf(target);
    const card = session && this.#board.calendar.cardOf(session.id);
    if (!session || !card) {
      this.#mark(this.#board.waiting, "aimed");
      return "The waiting list.";
    }
    const follower = [...card.querySelectorAll(".patient")].find(
      (row) => row.getAttribute("data-patient") === target.before,
    );
    this.#mark(card, "aimed");
    this.#mark(follower ?? card, follower ? "lands-before" : "lands-last");
    if (this.#isByKeys) card.scrollIntoView({ block: "nearest", inline: "nearest" });
    await this.offered;
    return `${offerSentence(session, this.#offers.get(session.id))} ${target.before ? `Before ${target.before}.` : "Last."}`;
  }

  /** @param {Target} target */
  drop(target) {
    this.#board.change("move", { patient: this.name, ...target });
  }

  end() {
    this.#isHeld = false;
    this.#unmark();
    this.#board.waiting.classList.remove("can-take");
    for (const session of this.#offers.keys()) this.#board.calendar.cardOf(session)?.removeAttribute("data-offer");
  }

  /** A server that does not answer leaves the cards as they are. The drop then says why. */
  async #showOffers() {
    /** @type {Offer[]} */
    let offers = [];
    try {
      offers = await this.#board.page.ask("offers", { patient: this.name });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
    if (!this.#isHeld) return;
    for (const offer of offers) {
      this.#offers.set(offer.session, offer);
      const card = this.#board.calendar.cardOf(offer.session);
      const place = card?.querySelector(".session-offer");
      if (!card || !place) continue;
      const fits = offer.obstacles.length === 0;
      const unfit = isOpenTo(offer) ? "breaks" : "closed";
      card.setAttribute("data-offer", fits ? "fits" : unfit);
      const [first] = verdicts(offer);
      fill(place, h("span", null, first), h("span", { class: "figure" }, `→ ${percent(offer.risk)}`));
    }
  }

  /** @returns {Target} */
  #origin() {
    const { session } = this.#placed;
    if (!session) return WAITING;
    const place = session.patients.findIndex(({ id }) => id === this.name);
    return { session: session.id, before: session.patients[place + 1]?.id ?? null };
  }

  /**
   * @param {Target} from
   * @param {number} places
   * @returns {Target | null}
   */
  #withinList(from, places) {
    const others = this.#sessionOf(from)?.patients.filter(({ id }) => id !== this.name) ?? [];
    const followers = [...others.map(({ id }) => id), null];
    const before = followers[followers.indexOf(from.before) + places];
    return before === undefined ? null : { session: from.session, before };
  }

  /** @param {Target} target */
  #sessionOf(target) {
    return this.#board.sessions.find(({ id }) => id === target.session);
  }

  /**
   * @param {Element} element
   * @param {string} mark
   */
  #mark(element, mark) {
    element.classList.add(mark);
    this.#marked.push(element);
  }

  #unmark() {
    for (const element of this.#marked.splice(0)) element.classList.remove("aimed", "lands-before", "lands-last");
  }
}
