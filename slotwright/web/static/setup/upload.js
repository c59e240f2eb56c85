// Where a file is dropped or chosen.

import { h } from "../dom.js";
import { counted } from "../format.js";
import { icon } from "../shell/icons.js";

/** @import {Change, Upload} from "./types.js" */

const MEGABYTE = 1e6;

/**
 * @param {string} key The table's.
 * @param {string} title
 * @param {Upload} upload
 * @param {Change} change
 * @param {(faults: string[]) => void} report
 */
export function dropZone(key, title, { file, rows, most_bytes }, change, report) {
  /** @param {File | undefined} chosen */
  function send(chosen) {
    if (!chosen) return;
    if (chosen.size > most_bytes) {
      // The server would refuse it too, but a browser does not listen until it has sent it all.
      const size = `${(chosen.size / MEGABYTE).toFixed(1)} MB is over the limit of ${most_bytes / MEGABYTE} MB`;
      report([`${chosen.name}: ${size} for this file. Remove the rows, columns or sheets that are not needed.`]);
      return;
    }
    change(`upload/${key}?name=${encodeURIComponent(chosen.name)}`, chosen);
  }

  const input = h("input", {
    type: "file",
    class: "visually-hidden",
    "data-key": `${key}-file`,
    "aria-label": `${title}: choose a file`,
    onchange: () => {
      send(input.files?.[0]);
      input.value = "";
    },
  });
  const isTyped = key === "servers";
  const next = isTyped ? "Type your changes below." : "Check that the columns below are the right ones.";
  const text = file
    ? [h("b", null, file), h("small", null, rows === null ? "It cannot be read." : `${counted(rows, "row")}. ${next}`)]
    : [h("b", null, "Drop a file here"), h("small", null, "CSV, Excel, OpenDocument or Parquet, just as it was saved")];
  const remove = () => change("remove-table", { name: key });
  const zone = h(
    "div",
    { class: file ? "drop-zone" : "drop-zone empty", "data-key": `${key}-zone` },
    icon(file ? "file" : "upload"),
    h("div", { class: "drop-text" }, text),
    h("label", { class: "button" }, input, chooseLabel(file, isTyped)),
    file && !isTyped && h("button", { class: "plain", "data-key": `${key}-remove`, onclick: remove }, "Remove"),
  );
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("over");
    send(event.dataTransfer?.files[0]);
  });
  return zone;
}

/**
 * @param {string | null} file
 * @param {boolean} isTyped Whether the table is more often typed than loaded.
 */
function chooseLabel(file, isTyped) {
  if (!file) return "Choose a file";
  return isTyped ? "Load from a file" : "Replace";
}
