// Building elements. Strings only ever become text, so nothing in a user's file can become markup.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | readonly (Leaf | readonly Leaf[])[]} Child */
/** @typedef {Record<string, any> | null} Props `on<event>` listens, `style` is an object, and the rest are attributes. */

const SVG = "http://www.w3.org/2000/svg";
const LIVE_PROPERTIES = ["value", "checked", "selected"];

/**
 * An HTML element.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Props} [props]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, props, ...children) {
  const element = document.createElement(tag);
  element.append(...nodes(children));
  apply(element, props);
  return element;
}

/**
 * An SVG element.
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Props} [props]
 * @param {Child[]} children
 * @returns {SVGElementTagNameMap[Tag]}
 */
export function svg(tag, props, ...children) {
  const element = document.createElementNS(SVG, tag);
  element.append(...nodes(children));
  apply(element, props);
  return element;
}

/**
 * Replace an element's children. If one with a `data-key` had the focus, its successor gets it.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const focused = document.activeElement;
  const key = focused && parent.contains(focused) ? focused.getAttribute("data-key") : null;
  parent.replaceChildren(...nodes(children));
  if (key === null) return;
  const successor = parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (successor instanceof HTMLElement || successor instanceof SVGElement) successor.focus({ preventScroll: true });
}

let hints = 0;

/**
 * A control with its label, and perhaps a line of help.
 * @param {string} label
 * @param {HTMLElement} control
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
  hints += 1;
  control.id ||= `control-${hints}`;
  if (hint) control.setAttribute("aria-describedby", `hint-${hints}`);
  return h(
    "div",
    { class: "field" },
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: `hint-${hints}` }, hint),
  );
}

/**
 * Sentences in a box, or nothing if there are none.
 * @param {"bad" | "warn" | "info"} kind
 * @param {readonly string[]} sentences
 */
export function notice(kind, sentences) {
  if (sentences.length === 0) return null;
  const lines = sentences.map((sentence) => h("p", null, sentence));
  return h("div", { class: `notice ${kind}`, role: kind === "bad" && "alert" }, lines);
}

/**
 * A modal form. It closes once `onSubmit` returns no faults, and shows those that it does return.
 * @param {object} options
 * @param {string} options.title
 * @param {Child} options.body
 * @param {string} [options.submit] The label of its main button. Without one, it can only be closed.
 * @param {(form: HTMLFormElement) => Promise<readonly string[] | undefined> | readonly string[] | undefined} [options.onSubmit]
 */
export function openDialog({ title, body, submit, onSubmit }) {
  const faults = h("div");
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, submit ? "Cancel" : "Close");
  const buttons = h("div", { class: "toolbar" }, cancel, submit && h("button", { class: "primary" }, submit));
  const form = h("form", null, h("h2", null, title), body, faults, buttons);
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  let isSending = false;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    try {
      const found = (await onSubmit?.(form)) ?? [];
      fill(faults, notice("bad", found));
      if (found.length === 0) dialog.close();
    } finally {
      isSending = false;
    }
  });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * @param {Child[]} children
 * @returns {(Node | string)[]}
 */
function nodes(children) {
  const leaves = /** @type {Leaf[]} */ (/** @type {unknown[]} */ (children).flat(Number.POSITIVE_INFINITY));
  return leaves.filter(isGiven).map((leaf) => (leaf instanceof Node ? leaf : String(leaf)));
}

/**
 * @param {HTMLElement | SVGElement} element
 * @param {Props | undefined} props
 */
function apply(element, props) {
  for (const [name, value] of Object.entries(props ?? {})) {
    if (!isGiven(value)) continue;
    if (name.startsWith("on")) {
      element.addEventListener(name.slice(2).toLowerCase(), value);
    } else if (name === "style") {
      for (const [property, setting] of Object.entries(value)) element.style.setProperty(property, String(setting));
    } else if (LIVE_PROPERTIES.includes(name)) {
      Object.assign(element, { [name]: value });
    } else {
      element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : String(value));
    }
  }
}

/** @param {unknown} value */
function isGiven(value) {
  return value !== false && value !== null && value !== undefined;
}
