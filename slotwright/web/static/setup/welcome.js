// The first screen: what to plan, or an example.

import { h } from "../dom.js";
import { messageBox } from "./part.js";

/** @import {Change, Setup} from "./types.js" */

/**
 * @param {Setup} setup
 * @param {object} actions
 * @param {Change} actions.change
 * @param {(name: string) => void} actions.start
 * @param {(name: string) => void} actions.openExample
 * @param {() => void} actions.back
 */
export function welcome({ kinds, examples, title, messages }, { change, start, openExample, back }) {
  /** @type {(name: string, heading: string, about: string, act: (name: string) => void) => HTMLElement} */
  const choice = (name, heading, about, act) =>
    h(
      "button",
      { class: "choice", "data-key": name, onclick: () => act(name) },
      h("b", null, heading),
      h("span", { class: "quiet" }, about),
    );
  const lead = title
    ? "This takes the place of your present work. Undo brings that back."
    : "Slotwright works on copies of your files, and sends nothing to the internet.";

  return h(
    "div",
    { class: "welcome", "data-key": "welcome" },
    h("header", null, h("h1", { tabindex: -1 }, "What would you like to plan?"), h("p", { class: "quiet" }, lead)),
    h("div", { class: "messages" }, !title && messages.map((message) => messageBox(message, change))),
    h(
      "div",
      { class: "choices kinds" },
      kinds.map((kind) => choice(kind.name, kind.title, kind.about, start)),
    ),
    h("h2", null, "Or try an example"),
    h(
      "div",
      { class: "choices" },
      examples.map((example) => choice(example.name, inWords(example.name), example.about, openExample)),
    ),
    title && h("div", null, h("button", { "data-key": "back", onclick: back }, "Back to the present work")),
  );
}

/** @param {string} name As "surgical-day". */
function inWords(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("-", " ");
}
