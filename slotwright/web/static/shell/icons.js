// The few icons, as strokes on a square of 20.

import { svg } from "../dom.js";

const STROKES = {
  undo: "M7 4 3 8l4 4M3 8h9a4 4 0 0 1 0 8H9",
  redo: "m13 4 4 4-4 4m4-4H8a4 4 0 0 0 0 8h3",
  download: "M10 3v10M6 9l4 4 4-4M4 17h12",
  upload: "M10 13V3M6 7l4-4 4 4M4 17h12",
  print: "M6 7V3h8v4M6 14H3V7h14v7h-3M6 11h8v6H6z",
  remove: "m5 5 10 10M15 5 5 15",
  file: "M5 2h7l4 4v12H5zM8 10h5M8 14h5",
};

/** @param {keyof typeof STROKES} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 20 20", "aria-hidden": true }, svg("path", { d: STROKES[name] }));
}
