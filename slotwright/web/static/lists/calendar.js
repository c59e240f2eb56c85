// The weeks: each day's beds, and its sessions.

import { fill, h } from "../dom.js";
import { percent } from "../format.js";
import { DAYS_A_WEEK, dayName, fullDate, later, mondayOf, shortDayName, weekday } from "./dates.js";
import { patientRow } from "./patient.js";
import { hours, sessionName } from "./words.js";

/** @import {Capacity, Change, Session, View} from "./types.js" */

/** Draws the weeks. The card of a session that has not changed is used again, since there may be hundreds. */
export class Calendar {
  element = h("section", { class: "weeks", "aria-label": "Sessions" });

  /** @type {Map<string, {drawnFrom: string, card: HTMLElement}>} */
  #cards = new Map();

  /**
   * @param {View} view
   * @param {Session[]} sessions Those to show.
   * @param {Map<string, Change>} changes By patient.
   */
  draw(view, sessions, changes) {
    /** @type {Map<string, HTMLElement[]>} */
    const byDate = new Map();
    for (const session of sessions) {
      byDate.set(session.date, [...(byDate.get(session.date) ?? []), this.#card(session, view, changes)]);
    }
    const worked = new Set(view.sessions.map((session) => weekday(session.date)));
    const widths = Array.from(
      { length: DAYS_A_WEEK },
      (_, day) => `var(${worked.has(day) ? "--working-day" : "--free-day"})`,
    );
    this.element.style.setProperty("--days", widths.join(" "));

    const crowded = view.capacities.flatMap(({ days }) => days.filter((day) => day.used > day.at_most));
    const mondays = new Set([...view.sessions, ...crowded].map(({ date }) => mondayOf(date)).sort());
    const weeks = [...mondays].map((monday) =>
      h(
        "section",
        { class: "week" },
        h("h2", null, `Week of ${fullDate(monday)}`),
        h(
          "div",
          { class: "week-days" },
          week(monday).map((date) => dayColumn(date, view.capacities, byDate.get(date) ?? [])),
        ),
      ),
    );
    fill(this.element, weeks);
  }

  /** @param {string} session */
  cardOf(session) {
    const card = this.#cards.get(session)?.card;
    return card?.isConnected ? card : null;
  }

  /**
   * @param {Session} session
   * @param {View} view
   * @param {Map<string, Change>} changes
   */
  #card(session, view, changes) {
    const drawnFrom = JSON.stringify([session, view.priorities, session.patients.map(({ id }) => changes.get(id))]);
    const known = this.#cards.get(session.id);
    if (known?.drawnFrom === drawnFrom) return known.card;
    const card = sessionCard(session, view, changes);
    this.#cards.set(session.id, { drawnFrom, card });
    return card;
  }
}

/** @param {string} monday */
function week(monday) {
  return Array.from({ length: DAYS_A_WEEK }, (_, day) => later(monday, day));
}

/**
 * @param {string} date
 * @param {Capacity[]} capacities
 * @param {HTMLElement[]} cards
 */
function dayColumn(date, capacities, cards) {
  const beds = capacities.map((capacity) => bedsOn(date, capacity));
  return h(
    "div",
    { class: "day" },
    h("header", null, h("h3", null, cards.length > 0 ? dayName(date) : shortDayName(date)), beds),
    cards,
  );
}

/**
 * @param {string} date
 * @param {Capacity} capacity
 */
function bedsOn(date, capacity) {
  const night = capacity.days.find((day) => day.date === date);
  if (!night) return h("div", { class: "beds" });
  const state = night.used > night.at_most ? "over" : night.used === night.at_most && "full";
  const words = `${capacity.name}: ${night.used} of ${night.at_most} in use${state ? `, ${state}` : ""}`;
  return h(
    "div",
    { class: "beds", role: "img", title: words, "aria-label": words, "data-state": state, "data-date": date },
    h("span", { class: "beds-name" }, capacity.name),
    h("span", { class: "beds-count figure" }, `${night.used}/${night.at_most}`),
    meter(night.used / Math.max(night.at_most, 1)),
  );
}

/**
 * @param {Session} session
 * @param {View} view
 * @param {Map<string, Change>} changes
 */
function sessionCard(session, view, changes) {
  const own = Object.entries(session.extra).map(([heading, cell]) => `${heading}: ${cell}`);
  const risk = h(
    "span",
    {
      class: `session-risk badge ${session.over_limit ? "bad" : "good"}`,
      title: `The limit is ${percent(session.risk_limit)}`,
    },
    `${percent(session.risk)} risk`,
    session.over_limit && h("span", { class: "visually-hidden" }, ", over the limit"),
  );
  const id = h("span", { class: "session-id quiet" }, session.id);
  const header = h(
    "header",
    { title: own.join("\n") },
    h("div", { class: "session-line" }, h("strong", null, session.owner || session.id), session.owner && id),
    h(
      "div",
      { class: "session-line quiet figure" },
      h("span", null, hours(session)),
      h("span", { class: "session-fill" }, `${Math.round(100 * session.utilisation)}% full`),
    ),
    meter(session.utilisation),
    risk,
    h("div", { class: "session-offer" }),
  );
  const rows = session.patients.map((patient) => patientRow(patient, view, changes.get(patient.id)));
  const props = {
    class: session.over_limit ? "session over-limit" : "session",
    role: "group",
    "aria-label": sessionName(session),
    "data-session": session.id,
  };
  return h("div", props, header, rows.length > 0 ? rows : h("p", { class: "session-empty quiet" }, "Nobody is booked"));
}

/** @param {number} share */
function meter(share) {
  return h("span", { class: "meter", style: { "--share": Math.min(share, 1) } });
}
