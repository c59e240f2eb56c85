// The plan: its summary in words, and the board that suits it.

import { post } from "../api.js";
import { fill, h, notice } from "../dom.js";
import { counted } from "../format.js";

/** @typedef {import("../api.js").Mounted} Mounted */

/**
 * @param {import("./work.js").Work} work
 * @param {(text: string) => void} announce
 */
export function boardScreen(work, announce) {
  const headline = h("h1", { tabindex: -1 });
  const count = h("span");
  const notes = h("div", { class: "card plan-notes" });
  const faults = h("div");
  const host = h("div", { class: "board-host" });
  const about = h("details", null, h("summary", null, "About this plan", count), notes);
  const element = h("div", { class: "board-screen" }, h("header", null, headline, about), faults, host);

  document.addEventListener("pointerdown", (event) => {
    if (event.target instanceof Node && !about.contains(event.target)) about.open = false;
  });
  about.addEventListener("keydown", (event) => {
    if (event.key === "Escape") about.open = false;
  });

  /** @type {{name: string | null, board: Promise<Mounted | null>}} */
  let mounted = { name: null, board: Promise.resolve(null) };

  /** @param {string} name */
  async function mount(name) {
    const [module] = await Promise.all([import(`../${name}/board.js`), loadStyles(`static/${name}/board.css`)]);
    const root = h("div");
    fill(host, root);
    /** @type {import("../api.js").Page} */
    const page = {
      change: (action, body, options) => work.change(`boards/${name}/${action}`, body, options),
      ask: (question, body = {}) => post(`boards/${name}/${question}`, body),
      plan: (options) => work.plan(options),
      announce,
    };
    return /** @type {Mounted} */ (module.mount(root, page));
  }

  async function update() {
    const { summary, board_name: name, planning } = work.state;
    if (!summary) return;
    fill(headline, summary.headline);
    const warnings = summary.warnings.length;
    fill(count, warnings > 0 && h("span", { class: "badge warn" }, counted(warnings, "warning")));
    fill(
      notes,
      summary.details.map((text) => h("p", null, text)),
      notice("warn", summary.warnings),
    );
    fill(faults, notice("bad", work.state.board_faults));
    host.inert = planning !== null;

    if (name !== mounted.name) {
      const gone = mounted.board.then((board) => board?.unmount?.()).then(() => fill(host));
      mounted = { name, board: gone.then(() => (name ? mount(name) : null)) };
    }
    const board = await mounted.board;
    if (work.state.board_name === name) board?.update(work.state);
  }

  return { element, update };
}

/** @param {string} href */
function loadStyles(href) {
  document.querySelector("link.board-styles")?.remove();
  return new Promise((resolve) => {
    document.head.append(h("link", { class: "board-styles", rel: "stylesheet", href, onload: resolve }));
  });
}
