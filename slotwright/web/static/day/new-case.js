// The form for a case that is added to the day.

import { field, h, openDialog } from "../dom.js";
import { nounOf } from "./lists.js";

/** @import { Day } from "./types.js" */

const LONGEST = 1440; // minutes, as the server has it
const LONGEST_TEXT = 200;

/**
 * @param {Day} day
 * @param {(body: object) => Promise<string[]>} add Resolves to the faults.
 */
export function askForCase(day, add) {
  const minutesInput = (/** @type {number} */ min) => h("input", { type: "number", min, max: LONGEST, step: "any" });
  const name = h("input", { required: true, maxlength: LONGEST_TEXT, value: nextName(day) });
  const type = h("input", { list: "day-types", maxlength: LONGEST_TEXT, autocomplete: "off" });
  const minutes = minutesInput(0.1);
  const spread = minutesInput(0);
  const details = day.details.map((heading) => ({ heading, input: h("input") }));
  const types = day.types.map((value) => h("option", { value }));
  const hasTypes = types.length > 0;
  minutes.required = !hasTypes;
  openDialog({
    title: day.has_rooms ? "Add a case" : "Add an appointment",
    submit: `Add the ${nounOf(day)}`,
    body: h(
      "div",
      { class: "day-new-case" },
      field("Name or number", name),
      hasTypes && field("Type", type),
      h("datalist", { id: "day-types" }, types),
      field("Average minutes", minutes, hasTypes && "Leave it blank to go by the type."),
      field("Spread in minutes", spread, "Their standard deviation."),
      details.map(({ heading, input }) => field(heading, input)),
    ),
    onSubmit: () =>
      add({
        case: name.value,
        type: type.value,
        minutes: minutes.value === "" ? null : minutes.valueAsNumber,
        sd: spread.value === "" ? null : spread.valueAsNumber,
        details: Object.fromEntries(details.map(({ heading, input }) => [heading, input.value])),
      }),
  });
  name.select();
}

/**
 * "C101" after "C100", if the ids are numbered.
 * @param {Day} day
 */
function nextName(day) {
  const numbered = day.cases.map(({ id }) => /^(\D*)(\d{1,12})$/.exec(id)).filter((parts) => parts !== null);
  const [, stem, digits] = numbered.sort((one, other) => Number(other[2]) - Number(one[2]))[0] ?? [];
  return digits === undefined ? "" : `${stem}${String(Number(digits) + 1).padStart(digits.length, "0")}`;
}
