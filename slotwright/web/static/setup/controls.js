// A control for each kind of field.

import { h } from "../dom.js";
import { recordsTable } from "./grids.js";
import { choiceInput, textInput } from "./inputs.js";

/** @import {Change, Column, Field} from "./types.js" */

/**
 * @param {Field} field
 * @param {Column[]} columns Those of the table that it is about.
 * @param {Change} change
 */
export function control(field, columns, change) {
  const { key, label, hint } = field;
  /** @param {unknown} value */
  const set = (value) => change("set", { key, value });
  const help = h("small", { id: `${key}-hint` }, hint);

  if (field.control === "columns" || field.control === "records") {
    const body = field.control === "columns" ? checkboxes(field, columns, set) : recordsTable(field, columns, set);
    return h("fieldset", { "data-key": `${key}-field` }, h("legend", null, label), help, body);
  }

  const props = { id: key, "aria-invalid": field.invalid, "aria-describedby": `${key}-hint` };
  let input;
  if (field.control === "column") {
    input = choiceInput(key, field.value, [["", "None"], ...headingChoices(columns)], set, props);
    const values = columns.find((column) => column.heading === field.value)?.values;
    if (values) help.replaceChildren(...values.map((value) => h("span", { class: "sample", title: value }, value)));
  } else if (field.control === "choice") {
    input = choiceInput(key, choiceOf(field), choicesOf(field), set, props);
  } else {
    input = textInput(key, field.value, set, { ...props, placeholder: field.blank });
  }
  return h("div", { class: "field", "data-key": `${key}-field` }, h("label", { for: key }, label), input, help);
}

/**
 * @param {Column[]} columns
 * @returns {[string, string][]}
 */
function headingChoices(columns) {
  return columns.map(({ heading }) => [heading, heading]);
}

/**
 * A key that is not given shows the choice that then holds, if that is one of them.
 * @param {Field} field
 */
function choiceOf({ value, choices, blank }) {
  return value || (choices.find(([, label]) => label === blank)?.[0] ?? "");
}

/**
 * @param {Field} field
 * @returns {[string, string][]}
 */
function choicesOf({ choices, blank }) {
  const needsBlank = blank && !choices.some(([, label]) => label === blank);
  return needsBlank ? [["", blank], ...choices] : choices;
}

/**
 * @param {Field} field
 * @param {Column[]} columns
 * @param {(value: string[]) => void} set
 */
function checkboxes({ key, value }, columns, set) {
  const headings = new Set([...columns.map((column) => column.heading), ...value]);
  const boxes = [...headings].map((heading) =>
    h("label", null, h("input", { type: "checkbox", value: heading, checked: value.includes(heading) }), heading),
  );
  const group = h("div", { class: "checkboxes", "data-key": key }, boxes);
  if (boxes.length === 0) group.append(h("small", null, "The columns appear here once there is a list."));
  group.addEventListener("change", () => {
    set([...group.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value));
  });
  return group;
}
