// The set-up.

import { fill, h } from "../dom.js";

/** @param {import("../shell/work.js").Work} work */
export function setupScreen(work) {
  const element = h("div");
  async function update() {
    fill(element, h("h1", null, "Set-up"), h("button", { class: "primary", onclick: () => work.plan() }, "Plan"));
  }
  return { element, update };
}
