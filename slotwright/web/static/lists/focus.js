// Moving among the patients by keyboard. A region has one tab stop, however many patients it has.

const FORWARD = { ArrowDown: 1, ArrowUp: -1, ArrowRight: 1, ArrowLeft: -1 };

/**
 * Up and down go from patient to patient, and left and right from session to session.
 * @param {HTMLElement} region
 */
export function steerWithin(region) {
  region.addEventListener("focusin", ({ target }) => {
    if (!(target instanceof HTMLElement && target.matches(".patient"))) return;
    for (const stop of region.querySelectorAll('.patient[tabindex="0"]')) stop.setAttribute("tabindex", "-1");
    target.tabIndex = 0;
  });
  region.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (!(target instanceof HTMLElement && target.matches(".patient") && key in FORWARD)) return;
    event.preventDefault();
    const isSideways = key === "ArrowLeft" || key === "ArrowRight";
    const stops = [...region.querySelectorAll(isSideways ? "header + .patient" : ".patient")];
    const here = isSideways ? target.parentElement?.querySelector(".patient") : target;
    const next = stops[stops.indexOf(here ?? target) + FORWARD[/** @type {keyof FORWARD} */ (key)]];
    if (next instanceof HTMLElement) next.focus();
  });
}

/**
 * After drawing: make the first patient the tab stop, if none is.
 * @param {HTMLElement} region
 */
export function ensureStop(region) {
  if (!region.querySelector('.patient[tabindex="0"]')) region.querySelector(".patient")?.setAttribute("tabindex", "0");
}
