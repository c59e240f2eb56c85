// Under a board of one row, where blocks are narrow and there is space: the same appointments as a table.

import { h } from "../dom.js";
import { likelyFinish } from "./blocks.js";
import { duration, moment } from "./time.js";

/** @import { Day, Placed } from "./types.js" */

/**
 * @param {Day} day
 * @param {Placed[]} list
 */
export function clinicList(day, list) {
  const hasTypes = list.some((item) => item.type !== "");
  const headings = ["Start", "Name", hasTypes && "Type", "Takes on average", "Likely finish", "Average wait"];
  const rows = list.map((item) => {
    const { start, finish, wait } = item.slot;
    const times = [duration(item.minutes), likelyFinish(day, finish), duration(wait)];
    const cells = [moment(day, start), item.id, hasTypes && item.type, ...times];
    return h("tr", { "data-listed": item.id }, cellsOf("td", cells));
  });
  return h(
    "table",
    { class: "data" },
    h("thead", null, h("tr", null, cellsOf("th", headings))),
    h("tbody", null, rows),
  );
}

/**
 * @param {"td" | "th"} tag
 * @param {(string | false)[]} texts
 */
function cellsOf(tag, texts) {
  return texts.filter((text) => text !== false).map((text) => h(tag, null, text));
}
