// One patient, as a row that can be picked up.

import { h, svg } from "../dom.js";
import { clock } from "../format.js";
import { fullDate } from "./dates.js";

/** @import {Change, Patient, View} from "./types.js" */

const PIN = "M7 2h6M8 2v6l-3 4h10l-3-4V2M10 12v6";
const CHANGES = { moved: "moved", added: "new", removed: "taken out", retimed: null };

/**
 * @param {Patient} patient
 * @param {View} view
 * @param {Change | undefined} change What the last replanning did to them.
 */
export function patientRow(patient, view, change) {
  const isBooked = patient.start !== undefined;
  const changed = change && CHANGES[change.change];
  const first = h(
    "span",
    { class: "patient-line" },
    h("strong", { class: "patient-id" }, patient.id),
    priorityTag(patient, view),
    patient.pinned_to !== undefined && pinMark(),
    !isBooked && h("span", { class: "patient-owner quiet" }, view.patterns[patient.pattern]?.owner),
    changed && h("span", { class: "patient-change" }, changed),
    h("span", { class: "patient-time figure" }, isBooked ? clock(patient.start ?? 0) : minutes(patient)),
  );
  const second = h(
    "span",
    { class: "patient-line quiet" },
    h("span", { class: "patient-type" }, patient.type),
    isBooked && h("span", { class: "patient-time figure" }, minutes(patient)),
    !isBooked && h("span", { class: "patient-time" }, view.causes[patient.cause ?? ""]),
  );
  const props = {
    class: "patient",
    role: "button",
    tabindex: -1,
    title: patient.type,
    "aria-describedby": "lists-help",
    "data-patient": patient.id,
    "data-key": `patient ${patient.id}`,
  };
  return h("div", props, first, second, !isBooked && dueLine(patient), problems(patient, isBooked));
}

/**
 * The weightier a priority, the darker.
 * @param {Patient} patient
 * @param {View} view
 */
function priorityTag(patient, view) {
  const rank = view.priorities.indexOf(patient.priority);
  return patient.priority !== "" && h("span", { class: "priority", "data-rank": rank }, patient.priority);
}

/** @param {Patient} patient */
export function minutes(patient) {
  return `${Math.round(patient.minutes)} min`;
}

function pinMark() {
  return svg(
    "svg",
    { class: "pin", viewBox: "0 0 20 20", role: "img", "aria-label": "pinned" },
    svg("path", { d: PIN }),
  );
}

/** @param {Patient} patient */
function dueLine(patient) {
  if (patient.due === null) return null;
  const overdue = patient.days_late > 0 && h("span", { class: "overdue" }, "overdue");
  return h("span", { class: "patient-line quiet" }, `Due ${fullDate(patient.due)}`, overdue);
}

/**
 * @param {Patient} patient
 * @param {boolean} isBooked
 */
function problems(patient, isBooked) {
  if (patient.misplaced) return h("span", { class: "badge bad" }, "May not go here");
  if (patient.strayed) return h("span", { class: "badge bad" }, `Promised ${patient.pinned_to}`);
  return !isBooked && patient.required && h("span", { class: "badge bad" }, "Must be booked");
}
