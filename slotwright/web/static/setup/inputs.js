// Inputs that save themselves.

import { h } from "../dom.js";

/**
 * It is saved on Enter, or when the focus leaves.
 * @param {string} key
 * @param {string} value
 * @param {(text: string) => void} save
 * @param {Record<string, any>} props
 */
export function textInput(key, value, save, props) {
  const input = h("input", {
    ...props,
    type: "text",
    value,
    "data-key": key,
    autocomplete: "off",
    spellcheck: "false",
  });
  input.addEventListener("input", () => input.setAttribute("data-typing", ""));
  input.addEventListener("blur", () => input.removeAttribute("data-typing"));
  input.addEventListener("change", () => {
    input.removeAttribute("data-typing");
    save(input.value);
  });
  return input;
}

/**
 * A value that is none of the choices is offered too, so that the page never shows other than the file says.
 * @param {string} key
 * @param {string} value
 * @param {[string, string][]} choices Each value, with its label.
 * @param {(value: string) => void} save
 * @param {Record<string, any>} props
 */
export function choiceInput(key, value, choices, save, props) {
  const all = choices.some(([choice]) => choice === value) ? choices : [...choices, [value, value]];
  const options = all.map(([choice, label]) => new Option(label, choice));
  const select = h("select", { ...props, "data-key": key, onchange: () => save(select.value) }, options);
  select.value = value;
  return select;
}
