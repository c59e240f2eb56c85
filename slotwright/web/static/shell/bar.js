// The bar at the top: the two screens, undo and redo, planning, and taking the plan away.

import { h, openDialog } from "../dom.js";
import { icon } from "./icons.js";
import { patch } from "./patch.js";

/** @typedef {import("./work.js").Work} Work */
/** @typedef {"setup" | "board"} Screen */

const FILES = [
  ["schedule.xlsx", "Spreadsheet", "The lists, for Excel."],
  ["schedule.csv", "CSV file", "The same, for another system."],
  ["report.html", "Report", "Lists, charts and findings, as one web page."],
  ["result.json", "Result", "Everything, for the command line and Python."],
];

/**
 * @param {HTMLElement} bar
 * @param {Work} work
 * @param {Screen} screen That which is shown.
 * @param {{show: (screen: Screen) => void, step: (way: "undo" | "redo") => void}} shell
 */
export function drawBar(bar, work, screen, { show, step }) {
  const { summary, planning, undo, redo, folder } = work.state;
  const hasPlan = summary !== null;

  /** @type {(name: Screen, label: string, isOpen: boolean) => HTMLElement} */
  const tab = (name, label, isOpen) =>
    button(label, isOpen, () => show(name), { class: "tab", "aria-current": screen === name && "page" });

  /** @type {(way: "undo" | "redo", label: string, what: string | null, keys: string) => HTMLElement} */
  const stepper = (way, label, what, keys) =>
    button(label, what !== null && !planning, () => step(way), {
      class: "plain",
      title: what ? `${label}: ${what} (${keys})` : `Nothing to ${way}`,
      icon: icon(way),
    });

  const model = h(
    "div",
    null,
    h("span", { class: "brand" }, h("img", { src: "static/icon.svg", alt: "" }), "Slotwright"),
    h("nav", { "aria-label": "Screens" }, tab("setup", "Set-up", true), tab("board", "Board", hasPlan)),
    h("small", { class: "saved", title: `The work is saved in ${folder}` }, work.isSaving ? "Saving…" : "Saved"),
    h(
      "div",
      { class: "toolbar" },
      stepper("undo", "Undo", undo, "Ctrl+Z"),
      stepper("redo", "Redo", redo, "Ctrl+Y"),
      screen === "board" && [
        button("Download", true, offerFiles, { class: "plain", icon: icon("download") }),
        button("Print", true, printReport, { class: "plain", icon: icon("print") }),
        button("Plan afresh", !planning, () => work.plan({ afresh: true }), {
          title: "Keep the pins, and ignore the rest of the present plan",
        }),
        button("Replan", !planning, () => work.plan(), {
          class: "primary",
          title: "Keep the pins, and move as little else as the best plan allows",
        }),
      ],
    ),
  );
  patch(bar, model);
}

/**
 * One that is off keeps its place in the order of tabbing, so the focus is never lost.
 * @param {string} label
 * @param {boolean} isOn
 * @param {() => void} act
 * @param {Record<string, any>} props
 */
function button(label, isOn, act, { icon: picture, ...props }) {
  const element = h("button", { ...props, "data-key": label, "aria-disabled": !isOn }, picture, label);
  element.addEventListener("click", () => element.hasAttribute("aria-disabled") || act());
  return element;
}

function offerFiles() {
  const links = FILES.map(([name, label, about]) =>
    h(
      "a",
      { class: "file-link", href: `download/${name}`, download: name, onclick: () => dialog.close() },
      icon("file"),
      h("span", null, h("b", null, label), h("small", null, about)),
    ),
  );
  const dialog = openDialog({ title: "Download the plan", body: h("div", null, links) });
}

/** Print the report, which is laid out for paper, from a frame that is out of sight. */
export function printReport() {
  document.querySelector(".print-frame")?.remove();
  const frame = h("iframe", {
    class: "print-frame visually-hidden",
    title: "The report",
    tabindex: -1,
    src: "report",
    onload: () => frame.contentWindow?.print(),
  });
  document.body.append(frame);
}
