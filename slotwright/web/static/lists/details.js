// A patient's dialog: who they are, their pin, and the sessions that could take them.

import { Refusal } from "../api.js";
import { fill, h, notice, openDialog } from "../dom.js";
import { clock, counted, percent } from "../format.js";
import { fullDate } from "./dates.js";
import { minutes } from "./patient.js";
import { hours, isOpenTo, sessionName, verdicts } from "./words.js";

/** @import {Offer, Patient, Placed, Session, View} from "./types.js" */

/** @typedef {(name: string, body: object) => void} Act Closes the dialog, and makes a change. */

/**
 * @param {Placed} placed
 * @param {View} view
 * @param {import("../api.js").Page} page
 * @param {Act} change
 */
export async function openDetails({ patient, session }, view, page, change) {
  /** @type {Act} */
  const act = (name, body) => {
    dialog.close();
    change(name, body);
  };
  const choices = h("div", { class: "offers" }, h("p", { class: "quiet" }, "Looking…"));
  const where = session ? `In ${sessionName(session)}, at about ${clock(patient.start ?? 0)}.` : patient.reason;
  const dialog = openDialog({
    title: [patient.id, patient.type].filter(Boolean).join(": "),
    body: [
      h("p", null, where),
      facts(patient),
      actions(patient, session, act),
      h("h3", null, session ? "Other sessions that could take them" : "Sessions that could take them"),
      choices,
    ],
  });
  dialog.classList.add("patient-details");
  try {
    /** @type {Offer[]} */
    const offers = await page.ask("offers", { patient: patient.id });
    const others = offers.filter((offer) => offer.session !== session?.id && isOpenTo(offer));
    fill(choices, offerTable(others, patient, view, act));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    fill(choices, notice("bad", error.faults));
  }
}

/** @param {Patient} patient */
function facts(patient) {
  const known = [
    ["Priority", patient.priority],
    ["Expected time", minutes(patient)],
    ["Due", patient.due && fullDate(patient.due)],
    ["Ready from", patient.ready && fullDate(patient.ready)],
    ["Pinned to", patient.pinned_to],
    ["Required", patient.required && "Yes"],
    ...Object.entries(patient.extra).filter(([, cell]) => cell !== patient.type),
  ].filter(([, value]) => value);
  const pairs = known.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value)));
  return h("dl", { class: "facts" }, pairs);
}

/**
 * @param {Patient} patient
 * @param {Session | null} session
 * @param {Act} act
 */
function actions(patient, session, act) {
  /**
   * @param {string} label
   * @param {Patient[]} patients
   * @param {boolean} pinned
   */
  const pin = (label, patients, pinned) =>
    button(label, () => act("pin", { patients: patients.map(({ id }) => id), pinned }));
  const unpin = patient.pinned_to !== undefined && pin("Unpin", [patient], false);
  if (!session) return unpin && h("div", { class: "toolbar" }, unpin);
  const isAllPinned = session.patients.every((other) => other.pinned_to === session.id);
  return h(
    "div",
    { class: "toolbar" },
    patient.pinned_to !== session.id && pin("Pin to this session", [patient], true),
    unpin,
    session.patients.length > 1 &&
      pin(`${isAllPinned ? "Unpin" : "Pin"} the whole list`, session.patients, !isAllPinned),
    button("Put back on the list", () => act("move", { patient: patient.id, session: null })),
  );
}

/**
 * Those that fit come first, by date. The others follow, by risk.
 * @param {Offer[]} offers
 * @param {Patient} patient
 * @param {View} view
 * @param {Act} act
 */
function offerTable(offers, patient, view, act) {
  if (offers.length === 0) return h("p", { class: "quiet" }, "None matches them, on a date on which they are ready.");
  const fitting = offers.filter((offer) => offer.obstacles.length === 0);
  const breaking = offers.filter((offer) => offer.obstacles.length > 0).sort((one, other) => one.risk - other.risk);
  const sessions = new Map(view.sessions.map((session) => [session.id, session]));

  /** @param {Offer} offer */
  function row(offer) {
    const session = /** @type {Session} */ (sessions.get(offer.session));
    const fits = offer.obstacles.length === 0;
    const late = offer.days_late > 0 ? `, ${counted(offer.days_late, "day")} past due` : "";
    const badges = verdicts(offer).map((words) => h("span", { class: `badge ${fits ? "good" : "bad"}` }, words));
    const book = button(fits ? "Book" : "Book anyway", () => act("move", { patient: patient.id, session: session.id }));
    book.classList.toggle("primary", fits);
    book.setAttribute("aria-label", `${book.textContent}: ${sessionName(session)}`);
    return h(
      "tr",
      null,
      h("td", null, sessionName(session), h("small", null, hours(session), late)),
      h("td", null, `${percent(session.risk)} → `, h("strong", null, percent(offer.risk))),
      h("td", null, badges),
      h("td", null, book),
    );
  }

  const headings = ["Session", "Risk with them", "Rules", ""].map((heading) => h(heading ? "th" : "td", null, heading));
  return [
    fitting.length === 0 && h("p", { class: "quiet" }, "None can without breaking a rule, unless someone else moves."),
    h(
      "table",
      { class: "data" },
      h("thead", null, h("tr", null, headings)),
      h("tbody", null, [...fitting, ...breaking].map(row)),
    ),
  ];
}

/**
 * @param {string} label
 * @param {() => void} onclick
 */
function button(label, onclick) {
  return h("button", { type: "button", onclick }, label);
}
