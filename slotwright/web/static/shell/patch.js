// Redrawing a form in place, so that an answer from the server takes away no focus, click or half-typed word.

/**
 * Make an element's children like those of a model. Nodes in the same place with the same tag and `data-key` are
 * kept, with their listeners: so a listener may rely on nothing but what its element's key says.
 * @param {Element} element
 * @param {Element} model It is used up.
 */
export function patch(element, model) {
  const present = [...element.childNodes];
  const wanted = [...model.childNodes];
  for (const node of present.slice(wanted.length)) node.remove();
  for (const [place, node] of wanted.entries()) {
    const old = present[place];
    if (!old) element.append(node);
    else if (old instanceof Element && node instanceof Element && isSame(old, node)) update(old, node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  }
}

/**
 * @param {Element} old
 * @param {Element} model
 */
function isSame(old, model) {
  return old.tagName === model.tagName && old.getAttribute("data-key") === model.getAttribute("data-key");
}

/**
 * @param {Element} old
 * @param {Element} model
 */
function update(old, model) {
  const isBeingTyped = old instanceof HTMLInputElement && old.dataset.typing !== undefined;
  const kept = ["open", "data-typing"]; // the user's doing, and not the server's
  for (const name of old.getAttributeNames()) {
    if (!model.hasAttribute(name) && !kept.includes(name)) old.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }

  const chosen = model instanceof HTMLSelectElement ? model.value : "";
  patch(old, model);
  if (old instanceof HTMLSelectElement) old.value = chosen;
  if (old instanceof HTMLInputElement && model instanceof HTMLInputElement && old.type !== "file") {
    old.checked = model.checked;
    if (!isBeingTyped && old.value !== model.value) old.value = model.value;
  }
}
