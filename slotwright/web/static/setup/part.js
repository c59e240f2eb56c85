// One card of the set-up, with the faults and warnings that it caused.

import { h } from "../dom.js";
import { counted } from "../format.js";
import { control } from "./controls.js";
import { serversTable } from "./grids.js";
import { dropZone } from "./upload.js";

/** @import {Change, Message, Part} from "./types.js" */

/**
 * @param {Part} part
 * @param {number} number
 * @param {Message[]} messages Its own.
 * @param {Change} change
 * @param {(faults: string[]) => void} report
 */
export function partCard(part, number, messages, change, report) {
  const { key, title, about, upload, grid, columns, fields } = part;
  /** @param {boolean} isFolded */
  const controls = (isFolded) =>
    fields.filter((field) => field.folded === isFolded).map((field) => control(field, columns, change));
  const folded = fields.filter((field) => field.folded);
  const lacksColumn = key === "servers" && messages.some(isAboutFile);
  const inUse = folded.filter((field) => field.value.length > 0 && key !== "servers").length;

  return h(
    "section",
    { class: "card part", id: `part-${key}`, "data-key": key, "aria-labelledby": `${key}-title`, tabindex: -1 },
    h(
      "header",
      null,
      h("span", { class: "step-number", "aria-hidden": true }, number),
      h("div", null, h("h2", { id: `${key}-title` }, title), h("p", { class: "quiet" }, about)),
    ),
    h("div", null, upload && dropZone(key, title, upload, change, report)),
    h("div", null, grid && serversTable(grid, messages, change)),
    h("div", { class: "fields" }, controls(false)),
    h(
      "div",
      { class: "messages", "aria-live": "polite" },
      messages.map((message) => messageBox(message, change)),
    ),
    h(
      "details",
      { hidden: folded.length === 0, open: lacksColumn || folded.some((field) => field.invalid) },
      h("summary", null, "More columns, and how the file is read", inUse > 0 && ` (${inUse} in use)`),
      h("div", { class: "fields" }, controls(true)),
    ),
  );
}

/**
 * How a part stands, in a word or two.
 * @param {Part} part
 * @param {Message[]} messages Its own.
 */
export function partBadge({ key, upload }, messages) {
  /** @param {string} level */
  const count = (level) => messages.filter((message) => message.level === level).length;
  if (count("bad")) return h("span", { class: "badge bad" }, counted(count("bad"), "fault"));
  if (upload && !upload.file) return h("span", { class: "badge" }, key === "history" ? "Optional" : "Needed");
  if (count("warn")) return h("span", { class: "badge warn" }, counted(count("warn"), "warning"));
  return h("span", { class: "badge good" }, "Ready");
}

/**
 * @param {Message} message
 * @param {Change} change
 */
export function messageBox({ level, text, removable }, change) {
  const remove = () => change("remove-key", { name: removable });
  return h(
    "div",
    { class: `notice ${level}` },
    h("p", null, text),
    removable && h("button", { "data-key": `remove-${removable}`, onclick: remove }, "Remove this setting"),
  );
}

/** @param {Message} message */
function isAboutFile({ level, row }) {
  return level === "bad" && row === null;
}
