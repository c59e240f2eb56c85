// The set-up: from files and a few choices to a problem that can be planned.

import { post, Refusal } from "../api.js";
import { h } from "../dom.js";
import { patch } from "../shell/patch.js";
import { choiceInput } from "./inputs.js";
import { partBadge, partCard } from "./part.js";
import { welcome } from "./welcome.js";

/** @import {Change, Part, Setup} from "./types.js" */

/** @type {[string, string][]} Seconds, with their labels. */
const TIME_LIMITS = [
  ["10", "10 seconds"],
  ["60", "1 minute"],
  ["300", "5 minutes"],
  ["1800", "30 minutes"],
];

/** @param {import("../shell/work.js").Work} work */
export function setupScreen(work) {
  const element = h("div");
  /** @type {Setup | null} */
  let setup = null;
  let isChoosing = false;
  /** @type {Promise<void> | null} */
  let updating = null;
  let isBehind = false;

  /** However many ask at once, the server is asked one question at a time. */
  function update() {
    isBehind = true;
    updating ??= catchUp().finally(() => {
      updating = null;
    });
    return updating;
  }

  async function catchUp() {
    try {
      // An answer from before a change would put back, for a moment, what the user has just altered.
      do {
        await work.settled();
        isBehind = false;
        setup = await post("setup", {});
      } while (isBehind || work.isSaving);
      draw();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      work.report(error.faults);
    }
  }

  /** @type {Change} */
  async function change(path, body) {
    const { ok } = await work.change(`setup/${path}`, body);
    if (!ok) await update(); // the control still shows what was refused
    return ok;
  }

  /** @param {boolean} wanted */
  async function choose(wanted) {
    isChoosing = wanted;
    await update();
    scrollTo(0, 0);
    element.querySelector("h1")?.focus();
  }

  /** @param {string} name */
  async function start(name) {
    if (await change("start", { name })) await choose(false);
  }

  /** @param {string} name */
  async function openExample(name) {
    if (!(await change("example", { name }))) return;
    await choose(false);
    await work.plan();
  }

  /** A change that is still on its way may mend the last fault, or add one. */
  async function plan() {
    await work.refresh();
    if (work.state.ready) {
      await work.plan();
      return;
    }
    await update();
    const faulty = setup?.messages.find((message) => message.level === "bad");
    document.getElementById(`part-${faulty?.part ?? "appointments"}`)?.focus();
  }

  function draw() {
    if (!setup) return;
    const actions = { change, start, openExample, back: () => choose(false) };
    patch(element, h("div", null, isChoosing || !setup.title ? welcome(setup, actions) : form(setup)));
    element.inert = work.state.planning !== null;
  }

  /** @param {Setup} shown */
  function form({ title, parts, messages }) {
    /** @param {Part} part */
    const own = (part) => messages.filter((message) => message.part === part.key);
    /** @param {string[]} faults */
    const report = (faults) => work.report(faults);
    const checklist = parts.map((part) =>
      h("li", null, h("a", { href: `#part-${part.key}` }, part.title), partBadge(part, own(part))),
    );
    const hasFaults = messages.some((message) => message.level === "bad");
    return h(
      "div",
      { class: "setup", "data-key": "form" },
      h(
        "header",
        null,
        h("h1", { tabindex: -1 }, title),
        h("button", { "data-key": "other", onclick: () => choose(true) }, "Start something else"),
      ),
      h(
        "div",
        { class: "parts" },
        parts.map((part, place) => partCard(part, place + 1, own(part), change, report)),
      ),
      h("aside", { class: "card launch" }, h("ol", null, checklist), launch(hasFaults)),
    );
  }

  /** @param {boolean} hasFaults */
  function launch(hasFaults) {
    const { ready, summary } = work.state;
    /** @param {string} seconds */
    const setLimit = (seconds) => {
      work.timeLimit = Number(seconds);
    };
    let note = summary ? "Pins are kept, and as little else as possible moves." : "You can stop at any time.";
    if (!ready) note = hasFaults ? "Mend the faults first." : "Add the list first.";
    return [
      h(
        "div",
        { class: "field" },
        h("label", { for: "time-limit" }, "Search for at most"),
        choiceInput("time-limit", String(work.timeLimit), TIME_LIMITS, setLimit, { id: "time-limit" }),
      ),
      h(
        "button",
        {
          class: ready ? "primary" : "primary unready",
          "data-key": "plan",
          "aria-describedby": "plan-note",
          onclick: plan,
        },
        summary ? "Replan" : "Plan",
      ),
      h("small", { id: "plan-note" }, note),
    ];
  }

  return { element, update };
}
