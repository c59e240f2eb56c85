// Talking to the server. Addresses are relative, so each carries the token in the page's own.

/**
 * @typedef {object} Progress
 * @property {string | null} stage
 * @property {number | null} objective The cost of the best plan, once there is one.
 * @property {number | null} bound
 * @property {number | null} gap
 * @property {number | null} seconds Of the search, once it has begun.
 * @property {number} time_limit
 * @property {boolean} stopping
 */

/**
 * @typedef {object} State
 * @property {string} revision
 * @property {string} folder
 * @property {string | null} undo The label of the step that can be undone.
 * @property {string | null} redo
 * @property {Progress | null} planning
 * @property {string[]} failure Why the last planning gave no plan.
 * @property {boolean} ready Whether the problem can be planned.
 * @property {{headline: string, details: string[], warnings: string[]} | null} summary Of the plan, if there is one.
 * @property {string | null} board_name
 * @property {any} board The board's own view.
 * @property {string[]} board_faults Why there is none.
 */

/** @typedef {{ok: boolean, reply: any, faults: string[]}} Outcome */

/**
 * What a board is given.
 * @typedef {object} Page
 * @property {(name: string, body?: object, options?: {quiet?: boolean}) => Promise<Outcome>} change
 *   Takes a step, and redraws. Faults are shown too, unless `quiet`.
 * @property {(name: string, body?: object) => Promise<any>} ask Changes nothing. Throws a `Refusal`.
 * @property {(options?: {afresh?: boolean}) => void} plan
 * @property {(text: string) => void} announce Tells a screen reader.
 */

/** @typedef {{update: (state: State) => void, unmount?: () => void}} Mounted */

const UNREACHABLE =
  "Slotwright does not answer. Your work is saved: start `slotwright serve` again, and open the address that it prints.";

/** The server would not, or could not, do what was asked. */
export class Refusal extends Error {
  /**
   * @param {string[]} faults
   * @param {State} [state] The work as it is, if the page was behind.
   */
  constructor(faults, state) {
    super(faults.join("\n"));
    this.faults = faults;
    this.state = state;
  }
}

/** @param {string} path */
export function get(path) {
  return send(path, {});
}

/**
 * @param {string} path
 * @param {object | Blob} body
 * @param {string} [revision] For a change: that which the user was looking at.
 */
export function post(path, body, revision = "") {
  const content = body instanceof Blob ? body : JSON.stringify(body);
  return send(path, { method: "POST", body: content, headers: { "X-Revision": revision } });
}

/**
 * @param {string} path
 * @param {RequestInit} request
 * @returns {Promise<any>}
 */
async function send(path, request) {
  let response;
  let answer;
  try {
    response = await fetch(`api/${path}`, request);
    answer = await response.json();
  } catch {
    throw new Refusal([UNREACHABLE]);
  }
  if (!response.ok) throw new Refusal(answer.faults, answer.state);
  return answer;
}
