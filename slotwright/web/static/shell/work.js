// The work as the server last told it, and the one queue by which it is changed.

import { get, post, Refusal } from "../api.js";

/** @typedef {import("../api.js").State} State */
/** @typedef {import("../api.js").Outcome} Outcome */

const USUAL_TIME_LIMIT = 60; // seconds, as on the command line
const POLL_MILLISECONDS = 250; // between looks at a plan's progress

/** Sends "state" after each change, "progress" while a plan is being made, and "faults". */
export class Work extends EventTarget {
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();
  #waiting = 0;
  #isFollowing = false;

  /** @type {string[]} Why the last request was refused. */
  faults = [];

  /** @param {State} state */
  constructor(state) {
    super();
    this.state = state;
    this.#follow();
  }

  /** Seconds that a search may take. The tab keeps it through a reload. */
  get timeLimit() {
    return Number(sessionStorage.getItem("time-limit") ?? USUAL_TIME_LIMIT);
  }

  set timeLimit(seconds) {
    sessionStorage.setItem("time-limit", String(seconds));
  }

  /** Whether a change has yet to be saved. */
  get isSaving() {
    return this.#waiting > 0;
  }

  /**
   * Take a step, after those that were asked for before it.
   * @param {string} path
   * @param {object | Blob} [body]
   * @param {{quiet?: boolean}} [options]
   * @returns {Promise<Outcome>}
   */
  change(path, body = {}, { quiet = false } = {}) {
    return this.#inTurn(async () => {
      try {
        const { reply, state } = await post(path, body, this.state.revision);
        this.report([]);
        this.#take(state);
        return { ok: true, reply, faults: [] };
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        if (error.state) this.#take(error.state);
        if (!quiet) this.report(error.faults);
        return { ok: false, reply: null, faults: error.faults };
      }
    });
  }

  /** @param {{afresh?: boolean}} [options] */
  plan({ afresh = false } = {}) {
    return this.change("plan", { afresh, time_limit: this.timeLimit });
  }

  /** End the search with the best plan that it has. */
  stop() {
    return this.#reporting(() => post("stop", {}));
  }

  /** Catch up with what another tab, or another program, has changed. */
  refresh() {
    return this.#inTurn(() =>
      this.#reporting(async () => {
        const state = await get("state");
        const isSame = state.revision === this.state.revision && !state.planning && !this.state.planning;
        if (!isSame) this.#take(state);
      }),
    );
  }

  /** Resolves once the changes that were asked for so far are made. */
  settled() {
    return this.#queue;
  }

  /** @param {string[]} faults */
  report(faults) {
    this.faults = faults;
    this.dispatchEvent(new Event("faults"));
  }

  /**
   * @template T
   * @param {() => Promise<T>} task
   */
  #inTurn(task) {
    this.#count(1);
    const done = this.#queue.then(task).finally(() => this.#count(-1));
    this.#queue = done.catch(() => {});
    return done;
  }

  /** @param {number} more */
  #count(more) {
    this.#waiting += more;
    this.dispatchEvent(new Event("saving"));
  }

  /** @param {State} state */
  #take(state) {
    this.state = state;
    this.dispatchEvent(new Event("state"));
    this.#follow();
  }

  async #follow() {
    if (this.#isFollowing || !this.state.planning) return;
    this.#isFollowing = true;
    await this.#reporting(async () => {
      for (let planning = await get("progress"); planning; planning = await get("progress")) {
        this.state = { ...this.state, planning };
        this.dispatchEvent(new Event("progress"));
        await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
      }
    });
    this.#isFollowing = false;
    await this.refresh();
  }

  /** @param {() => Promise<unknown>} task */
  async #reporting(task) {
    try {
      await task();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.report(error.faults);
    }
  }
}
