// Moving an item to a target: by pointer, or by keyboard alone, with announcements for screen readers.

const SLOP = 5; // pixels that a press may wander and still be a click
const EDGE = 48; // pixels from an edge within which a held item scrolls the view
const FASTEST_SCROLL = 18; // pixels a frame
const ARROWS = ["ArrowUp", "ArrowDown", "ArrowLeft", "ArrowRight", "Home", "End", "PageUp", "PageDown"];
const MODIFIERS = ["Shift", "Control", "Alt", "Meta"];

/**
 * Where the pointer is.
 * @typedef {object} Pointer
 * @property {number} x In the viewport, like the next two.
 * @property {number} y
 * @property {number} left The left edge of the item as it is carried.
 * @property {Element | null} element What lies under the pointer.
 */

/**
 * One item, from being picked up until it is dropped or put back. Targets are plain JSON, and are compared by value.
 * @template Target
 * @typedef {object} Hold
 * @property {string} name The item, as it is announced.
 * @property {string} keys A sentence on what the arrow keys do.
 * @property {(pointer: Pointer) => Target | null} at The target under the pointer, if there is one.
 * @property {(target: Target | null, event: KeyboardEvent) => Target | null} step Where an arrow key leads from a
 *   target, which is null at first. Null stays put.
 * @property {(target: Target | null) => string | Promise<string>} over Show the target, and say what it would mean.
 * @property {(target: Target) => void} drop Make the change. It is called after `end`.
 * @property {() => void} end Take away whatever the hold showed.
 */

/**
 * @template Target
 * @typedef {object} Options
 * @property {string} items A selector of the focusable elements that can be picked up.
 * @property {(item: HTMLElement) => Hold<Target> | null} pickUp Null refuses.
 * @property {(text: string) => void} announce
 */

/**
 * Let the items within `root` be moved, including those that are drawn later.
 *
 * Space picks up the focused item, arrow keys choose a target, Space or Enter drops it, and Escape puts it back.
 * Meanwhile the item has the class `held`, and `root` has `holding`.
 * @template Target
 * @param {HTMLElement} root
 * @param {Options<Target>} options
 * @returns {{cancel: () => void, stop: () => void}} `cancel` puts back what is held. `stop` ends all dragging.
 */
export function draggable(root, options) {
  const listening = new AbortController();
  /** @type {Carry<Target> | null} */
  let carry = null;

  /** @param {Event} event */
  function itemOf(event) {
    const item = event.target instanceof Element ? event.target.closest(options.items) : null;
    return item instanceof HTMLElement ? item : null;
  }

  /** @param {HTMLElement} item */
  function begin(item) {
    carry?.putBack();
    const hold = options.pickUp(item);
    carry = hold && new Carry(root, item, hold, options.announce);
    return carry;
  }

  /** @param {PointerEvent} event */
  function onPress(event) {
    const item = itemOf(event);
    if (item && event.button === 0 && event.isPrimary) {
      onceMoved(event, () => begin(item)?.followPointer(event));
    }
  }

  /** @param {KeyboardEvent} event */
  function onKey(event) {
    const item = itemOf(event);
    if (item && item === event.target && event.key === " ") {
      event.preventDefault();
      if (!event.repeat) begin(item)?.followKeys();
    }
  }

  root.addEventListener("pointerdown", onPress, { signal: listening.signal });
  root.addEventListener("keydown", onKey, { signal: listening.signal });
  return {
    cancel: () => carry?.putBack(),
    stop() {
      carry?.putBack();
      listening.abort();
    },
  };
}

/**
 * An item on its way.
 * @template Target
 */
class Carry {
  /** @type {Target | null} */
  #target = null;
  #listening = new AbortController();
  #root;
  #item;
  #hold;
  #announce;

  /**
   * @param {HTMLElement} root
   * @param {HTMLElement} item
   * @param {Hold<Target>} hold
   * @param {(text: string) => void} announce
   */
  constructor(root, item, hold, announce) {
    this.#root = root;
    this.#item = item;
    this.#hold = hold;
    this.#announce = announce;
    root.classList.add("holding");
    item.classList.add("held");
    window.addEventListener("blur", () => this.putBack(), { signal: this.#listening.signal });
  }

  /** Let the arrow keys choose the target. */
  followKeys() {
    const options = { signal: this.#listening.signal, capture: true };
    window.addEventListener("keydown", (event) => this.#onKey(event), options);
    window.addEventListener("pointerdown", () => this.putBack(), options);
    this.#announce(`Picked up ${this.#hold.name}. ${this.#hold.keys} Space drops it, and Escape puts it back.`);
  }

  /**
   * Let the pointer choose the target.
   * @param {PointerEvent} press
   */
  followPointer(press) {
    const signal = this.#listening.signal;
    const box = this.#item.getBoundingClientRect();
    const copy = floatingCopy(this.#item, box);
    this.#root.append(copy);
    signal.addEventListener("abort", () => copy.remove());

    let latest = press;
    const follow = () => {
      const { clientX: x, clientY: y } = latest;
      copy.style.translate = `${x - press.clientX}px ${y - press.clientY}px`;
      const left = box.left + x - press.clientX;
      this.#aim(this.#hold.at({ x, y, left, element: document.elementFromPoint(x, y) }));
    };
    const eachFrame = () => {
      if (signal.aborted) return;
      if (latest !== press && scrollNearEdges(latest)) follow();
      requestAnimationFrame(eachFrame);
    };
    /** @param {PointerEvent} event */
    const onMove = (event) => {
      latest = event;
      follow();
    };
    /** @param {PointerEvent} event */
    const onRelease = (event) => {
      onMove(event);
      swallowClick();
      this.#drop();
    };
    /** @param {KeyboardEvent} event */
    const onKey = (event) => {
      event.stopPropagation();
      if (event.key === "Escape") this.putBack();
    };
    window.addEventListener("pointermove", onMove, { signal });
    window.addEventListener("pointerup", onRelease, { signal });
    window.addEventListener("pointercancel", () => this.putBack(), { signal });
    window.addEventListener("keydown", onKey, { signal, capture: true });
    requestAnimationFrame(eachFrame);
  }

  /** End the hold, and change nothing. */
  putBack() {
    if (this.#listening.signal.aborted) return;
    this.#end();
    this.#announce(`${this.#hold.name} stays where it was.`);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (MODIFIERS.includes(event.key)) return;
    if (event.key === "Tab") {
      this.putBack();
      return;
    }
    event.stopPropagation();
    if (ARROWS.includes(event.key)) {
      event.preventDefault();
      this.#aim(this.#hold.step(this.#target, event) ?? this.#target);
    } else if (event.key === " " || event.key === "Enter") {
      event.preventDefault();
      if (!event.repeat) this.#drop();
    } else if (event.key === "Escape") {
      this.putBack();
    }
  }

  /** @param {Target | null} target */
  async #aim(target) {
    if (JSON.stringify(target) === JSON.stringify(this.#target)) return;
    this.#target = target;
    const meaning = await this.#hold.over(target);
    const isCurrent = this.#target === target && !this.#listening.signal.aborted;
    if (meaning && isCurrent) this.#announce(meaning);
  }

  #drop() {
    if (this.#target === null) {
      this.putBack();
      return;
    }
    this.#end();
    this.#hold.drop(this.#target);
  }

  #end() {
    this.#listening.abort();
    this.#root.classList.remove("holding");
    this.#item.classList.remove("held");
    this.#hold.end();
  }
}

/**
 * Call `action` if the pointer moves away before it is released.
 * @param {PointerEvent} press
 * @param {() => void} action
 */
function onceMoved(press, action) {
  const waiting = new AbortController();
  const options = { signal: waiting.signal, capture: true };
  /** @param {PointerEvent} event */
  const onMove = (event) => {
    if (Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) < SLOP) return;
    waiting.abort();
    action();
  };
  window.addEventListener("pointermove", onMove, options);
  window.addEventListener("pointerup", () => waiting.abort(), options);
  window.addEventListener("pointercancel", () => waiting.abort(), options);
}

/**
 * A picture of the item, with the class `carried`, that the pointer and screen readers pass through.
 * @param {HTMLElement} item
 * @param {DOMRect} box
 */
function floatingCopy(item, box) {
  const copy = /** @type {HTMLElement} */ (item.cloneNode(true));
  copy.classList.replace("held", "carried");
  copy.inert = true;
  for (const name of copy.getAttributeNames()) {
    if (name === "id" || name.startsWith("data-")) copy.removeAttribute(name);
  }
  Object.assign(copy.style, {
    position: "fixed",
    left: `${box.left}px`,
    top: `${box.top}px`,
    width: `${box.width}px`,
    height: `${box.height}px`,
    boxSizing: "border-box",
    margin: "0",
    pointerEvents: "none",
    zIndex: "1000",
  });
  return copy;
}

/** The click that follows a release is no click on the item. */
function swallowClick() {
  /** @param {Event} event */
  const swallow = (event) => event.stopPropagation();
  window.addEventListener("click", swallow, { capture: true, once: true });
  setTimeout(() => window.removeEventListener("click", swallow, { capture: true }));
}

/**
 * Scroll the innermost box whose edge the pointer is near, or else the page.
 * @param {PointerEvent} pointer
 * @returns {boolean} Whether anything moved.
 */
function scrollNearEdges({ clientX: x, clientY: y }) {
  for (let box = document.elementFromPoint(x, y); box; box = box.parentElement) {
    const isPage = box === document.scrollingElement;
    if (!isPage && !/auto|scroll/.test(getComputedStyle(box).overflow)) continue;
    const edges = isPage ? new DOMRect(0, 0, innerWidth, innerHeight) : box.getBoundingClientRect();
    const { scrollLeft, scrollTop } = box;
    box.scrollBy(speed(x, edges.left, edges.right), speed(y, edges.top, edges.bottom));
    if (box.scrollLeft !== scrollLeft || box.scrollTop !== scrollTop) return true;
  }
  return false;
}

/**
 * Pixels a frame along one axis: more the nearer the pointer is to an edge, and negative toward the first.
 * @param {number} at
 * @param {number} first
 * @param {number} last
 */
function speed(at, first, last) {
  const nearness = (/** @type {number} */ distance) => Math.min(1, Math.max(0, 1 - distance / EDGE));
  return Math.round(FASTEST_SCROLL * (nearness(last - at) - nearness(at - first)));
}
