// How far a plan is, with the button that stops it.

import { fill, h } from "../dom.js";
import { percent } from "../format.js";

/** @typedef {import("../api.js").Progress} Progress */

/**
 * @param {() => void} stop
 * @returns {{element: HTMLElement, update: (progress: Progress | null) => void}}
 */
export function progressPanel(stop) {
  const title = h("h2", { "aria-live": "polite" });
  const figures = h("p", { class: "quiet figure" });
  const meter = h("progress", { "aria-label": "Time used" });
  // The second half of a double click would give up the plan that the first has just kept.
  const button = h("button", { onclick: (/** @type {MouseEvent} */ event) => event.detail > 1 || stop() });
  const element = h(
    "section",
    { class: "progress card", "aria-label": "Planning", hidden: true },
    h("div", null, title, figures),
    button,
    meter,
  );

  /** @param {Progress | null} progress */
  function update(progress) {
    const appears = element.hidden && progress;
    element.hidden = !progress;
    if (!progress) return;
    if (title.textContent !== titleOf(progress)) fill(title, titleOf(progress));
    fill(figures, figuresOf(progress));
    if (button.textContent !== labelOf(progress)) fill(button, labelOf(progress));
    if (progress.seconds === null) meter.removeAttribute("value");
    else meter.value = progress.seconds / progress.time_limit;
    if (appears) button.focus();
  }

  return { element, update };
}

/** @param {Progress} progress */
function titleOf({ stopping, seconds, objective, stage }) {
  if (stopping) return "Stopping…";
  if (seconds === null) return `${stage ?? "Starting"}…`;
  return objective === null ? "Looking for a first plan…" : "There is a plan. Looking for a better one…";
}

/** @param {Progress} progress */
function labelOf({ stopping, objective }) {
  if (stopping) return "Give up the search";
  return objective === null ? "Stop" : "Stop and keep this plan";
}

/** @param {Progress} progress */
function figuresOf({ seconds, time_limit, objective, gap }) {
  if (seconds === null) return "The first plan after installing takes longer: the solver is compiled.";
  const time = `${Math.floor(Math.min(seconds, time_limit))} s of ${time_limit} s.`;
  if (objective === null || gap === null) return time;
  return `It is within ${percent(gap)} of the best possible. ${time}`;
}
