// The page: a bar, and one of two screens below it.

import { get, Refusal } from "../api.js";
import { fill, h, notice } from "../dom.js";
import { setupScreen } from "../setup/screen.js";
import { drawBar, printReport } from "./bar.js";
import { boardScreen } from "./board-screen.js";
import { icon } from "./icons.js";
import { progressPanel } from "./progress.js";
import { Work } from "./work.js";

/** @typedef {import("./bar.js").Screen} Screen */

/** @param {Work} work */
function start(work) {
  const bar = h("header", { class: "bar" });
  const main = h("main");
  const alerts = h("div", { class: "alerts" });
  const spoken = h("div", { class: "visually-hidden", role: "status" });
  const progress = progressPanel(() => work.stop());
  const screens = { setup: setupScreen(work), board: boardScreen(work, announce) };
  fill(document.body, bar, main, h("div", { class: "overlays" }, alerts, progress.element), spoken);

  /** @type {Screen} */
  let wanted = work.state.summary && location.hash !== "#setup" ? "board" : "setup";
  let wasPlanning = work.state.planning !== null;

  /** @param {string} text */
  function announce(text) {
    fill(spoken, h("p", null, text));
  }

  /** @returns {Screen} */
  function shown() {
    return work.state.summary ? wanted : "setup";
  }

  /** @param {Screen} screen */
  function show(screen) {
    wanted = screen;
    history.replaceState(null, "", `#${screen}`);
    return draw();
  }

  /** @param {"undo" | "redo"} way */
  async function step(way) {
    const label = work.state[way];
    if (label === null || work.state.planning) return;
    const { ok } = await work.change(way);
    if (ok) announce(`${way === "undo" ? "Undone" : "Redone"}: ${label}`);
  }

  async function draw() {
    const screen = screens[shown()];
    drawBar(bar, work, shown(), { show, step });
    if (screen.element.parentNode !== main) {
      fill(main, screen.element);
      scrollTo(0, 0);
    }
    progress.update(work.state.planning);
    await screen.update();
  }

  /** A new plan is shown at once, with the focus on its headline. */
  async function onState() {
    const { planning, failure, summary } = work.state;
    const hasEnded = wasPlanning && !planning;
    wasPlanning = planning !== null;
    if (!hasEnded) return draw();
    if (failure.length > 0 || !summary) {
      await draw();
      work.report(failure);
      alerts.querySelector("button")?.focus();
      return;
    }
    await show("board");
    main.querySelector("h1")?.focus({ preventScroll: true });
  }

  function drawFaults() {
    const dismiss = h("button", { class: "plain", "aria-label": "Dismiss", onclick: () => work.report([]) });
    dismiss.append(icon("remove"));
    fill(alerts, work.faults.length > 0 && [notice("bad", work.faults), dismiss]);
  }

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector("dialog[open]")) return;
    const key = event.key.toLowerCase();
    const isTyping = event.target instanceof HTMLInputElement && ["text", "search"].includes(event.target.type);
    if (key === "p" && work.state.summary) printReport();
    else if (key === "z" && !isTyping) step(event.shiftKey ? "redo" : "undo");
    else if (key === "y" && !isTyping) step("redo");
    else return;
    event.preventDefault();
  }

  work.addEventListener("state", onState);
  work.addEventListener("faults", drawFaults);
  work.addEventListener("progress", () => progress.update(work.state.planning));
  work.addEventListener("saving", () => {
    drawBar(bar, work, shown(), { show, step });
    document.body.classList.toggle("saving", work.isSaving);
  });
  document.addEventListener("keydown", onKey);
  document.addEventListener("visibilitychange", () => document.hidden || work.refresh());
  // A file that misses its target would otherwise replace the page.
  for (const type of ["dragover", "drop"]) document.addEventListener(type, (event) => event.preventDefault());
  draw();
}

try {
  start(new Work(await get("state")));
} catch (error) {
  if (!(error instanceof Refusal)) throw error;
  fill(document.body, h("main", null, notice("bad", error.faults)));
}
