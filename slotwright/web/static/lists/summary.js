// Above the weeks: the figures, the rules that are broken, and what replanning moved.

import { h, notice } from "../dom.js";
import { counted, percent } from "../format.js";
import { sessionName } from "./words.js";

/** @import {View} from "./types.js" */

const MOST_RULES = 3; // that are shown unfolded
const MOST_CHANGES = 500;

/** @param {View} view */
export function figures(view) {
  const booked = view.sessions.reduce((count, session) => count + session.patients.length, 0);
  const overdue = view.waiting.filter((patient) => patient.days_late > 0).length;
  const over = view.sessions.filter((session) => session.over_limit).length;
  const limit =
    over > 0
      ? h("span", { class: "badge bad" }, `${counted(over, "session")} over the limit`)
      : h("span", { class: "badge good" }, "All within the limit");
  return [
    stat("Booked", booked.toLocaleString("en"), `of ${counted(booked + view.waiting.length, "patient")}`),
    stat("Left overdue", overdue.toLocaleString("en"), "after the last session"),
    stat("Hours used", percent(view.utilisation), `of ${counted(view.sessions.length, "session")}`),
    stat(`Highest risk (limit ${percent(view.risk_limit)})`, percent(view.risk), limit),
  ];
}

/** @param {View} view */
export function brokenRules(view) {
  const box = notice("bad", view.broken_rules.slice(0, MOST_RULES));
  const rest = view.broken_rules.slice(MOST_RULES).map((rule) => h("p", null, rule));
  if (rest.length > 0) box?.append(h("details", null, h("summary", null, `And ${rest.length} more`), rest));
  return box;
}

/**
 * @param {View} view
 * @param {(patient: string) => void} onFind
 */
export function whatMoved(view, onFind) {
  if (!view.moved) return null;
  const changes = view.moved.changes.filter(({ change }) => change !== "retimed");
  if (changes.length === 0) return h("div", { class: "notice moved" }, `Replanned. ${view.moved.text}`);

  const names = new Map(view.sessions.map((session) => [session.id, sessionName(session)]));
  /** @param {string | null} session */
  const place = (session) => (session === null ? "Waiting" : (names.get(session) ?? session));
  const rows = changes.slice(0, MOST_CHANGES).map((change) => {
    const link = h("button", { class: "plain", onclick: () => onFind(change.id) }, change.id);
    const cells = [link, place(change.from_server), place(change.to_server)];
    return h(
      "tr",
      null,
      cells.map((cell) => h("td", null, cell)),
    );
  });
  const headings = h(
    "tr",
    null,
    ["Patient", "From", "To"].map((heading) => h("th", { scope: "col" }, heading)),
  );
  return h(
    "details",
    { class: "notice moved", open: true },
    h("summary", null, `Replanned. ${view.moved.text}`),
    h(
      "div",
      { class: "moved-rows" },
      h("table", { class: "data" }, h("thead", null, headings), h("tbody", null, rows)),
    ),
    changes.length > MOST_CHANGES && h("small", null, `These are the first ${MOST_CHANGES}.`),
  );
}

/**
 * @param {string} label
 * @param {string} value
 * @param {string | Node} note
 */
function stat(label, value, note) {
  return h(
    "div",
    { class: "stat" },
    h("span", { class: "stat-label" }, label),
    h("span", { class: "stat-value" }, value),
    h("span", { class: "stat-note" }, note),
  );
}
