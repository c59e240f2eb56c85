// Small tables to type in: the rooms or sessions, the priorities and the beds.

import { h } from "../dom.js";
import { icon } from "../shell/icons.js";
import { choiceInput, textInput } from "./inputs.js";

/** @import {Change, Column, Field, Grid, Message, Row} from "./types.js" */

/**
 * @param {Grid} grid
 * @param {Message[]} messages
 * @param {Change} change
 */
export function serversTable({ noun, columns, rows, numbers, several, dated }, messages, change) {
  const body = rows.map((row, place) => {
    const cells = columns.map(([heading, label]) => {
      const isFaulty = messages.some(
        (message) => message.level === "bad" && message.row === numbers[place] && message.heading === heading,
      );
      const props = { "aria-label": `${label}, ${noun} ${place + 1}`, "aria-invalid": isFaulty };
      /** @param {string} text */
      const save = (text) => change("servers/set", { row: place, heading, text });
      return textInput(`server-${place}-${heading}`, row[heading] ?? "", save, props);
    });
    const remove = () => change("servers/remove", { row: place });
    return [...cells, rows.length > 1 && removeButton(`server-${place}`, `Remove ${noun} ${place + 1}`, remove)];
  });

  /** @type {(path: string, label: string) => HTMLElement} */
  const action = (path, label) => h("button", { "data-key": path, onclick: () => change(path) }, label);
  const actions = [
    action("servers/add", `Add a ${noun}`),
    action("servers/copy-hours", "Give all the first one's hours"),
    dated && action("servers/repeat-week", "Repeat the last week"),
  ];
  const labels = columns.map(([, label]) => label);
  return h("div", { class: "grid" }, table(labels, body, numbers), several && h("div", { class: "toolbar" }, actions));
}

/**
 * @param {Field} field
 * @param {Column[]} columns Those of the list.
 * @param {(rows: Row[]) => void} set
 */
export function recordsTable({ key, label, choices, value }, columns, set) {
  /** The rows as they stand in the page, since a listener outlives this drawing. */
  const entered = () =>
    [...document.querySelectorAll(`[data-key="${key}"] tbody tr`)].map((row) => {
      const inputs = /** @type {HTMLInputElement[]} */ ([...row.querySelectorAll("input, select")]);
      return Object.fromEntries(inputs.map((input) => [input.name, input.value]));
    });
  const save = () => set(entered());

  /** @type {[string, string][]} */
  const headings = columns.map(({ heading }) => [heading, heading]);
  const body = /** @type {Row[]} */ (value).map((row, place) => {
    const cells = choices.map(([name, title]) => {
      const cellKey = `${key}-${place}-${name}`;
      const props = { name, "aria-label": `${label}: ${title}, row ${place + 1}` };
      if (name === "stay") return choiceInput(cellKey, row[name], [["", "None"], ...headings], save, props);
      return textInput(cellKey, row[name], save, props);
    });
    const remove = () => set(entered().toSpliced(place, 1));
    return [...cells, removeButton(`${key}-${place}`, `${label}: remove row ${place + 1}`, remove)];
  });

  const add = () => set([...entered(), { name: `${choices[0][1]} ${entered().length + 1}` }]);
  const button = h(
    "button",
    { "data-key": `${key}-add`, "aria-label": `${label}: add a row`, onclick: add },
    "Add a row",
  );
  const labels = choices.map(([, title]) => title);
  return h("div", { class: "grid", "data-key": key }, table(labels, body), h("div", null, button));
}

/**
 * @param {string[]} labels
 * @param {(HTMLElement | false)[][]} rows
 * @param {number[]} [numbers] Of the rows, as messages give them.
 */
function table(labels, rows, numbers) {
  const headings = labels.map((label) => h("th", { scope: "col" }, label));
  const body = rows.map((cells, place) =>
    h(
      "tr",
      null,
      numbers && h("td", { class: "row-number" }, numbers[place]),
      cells.map((cell) => h("td", null, cell)),
    ),
  );
  return h(
    "div",
    { class: "grid-scroll", hidden: rows.length === 0 },
    h(
      "table",
      null,
      h("thead", null, h("tr", null, numbers && h("th", { scope: "col" }, "Row"), headings, h("td"))),
      h("tbody", null, body),
    ),
  );
}

/**
 * @param {string} key
 * @param {string} label
 * @param {() => void} remove
 */
function removeButton(key, label, remove) {
  const props = { class: "plain", "data-key": `${key}-remove`, "aria-label": label, title: label, onclick: remove };
  return h("button", props, icon("remove"));
}
