// Beside the timeline: the selected case or room, with what can be done to it.

import { field, h } from "../dom.js";
import { counted, percent } from "../format.js";
import { likelyFinish, pinIcon } from "./blocks.js";
import { listsOf, nounOf } from "./lists.js";
import { duration, moment, readMoment } from "./time.js";

/** @import { Child } from "../dom.js" */
/** @import { Actions } from "./actions.js" */
/** @import { Case, Day, Room } from "./types.js" */

const MOST_ADDED = 1440; // minutes, as the server has it

/**
 * @param {Day} day
 * @param {Case} item
 * @param {Actions} actions
 */
export function casePanel(day, item, actions) {
  const { slot } = item;
  const cancel = { class: "danger", "data-key": "cancel", onclick: () => actions.cancel(item) };
  const safest = { class: "primary", "data-key": "safest", onclick: () => actions.placeSafely(day, item) };
  return [
    heading(item.id, item.type, actions),
    facts([
      ["Takes", `${duration(item.minutes)} on average`],
      slot && ["Likely finish", likelyFinish(day, slot.finish)],
      slot && ["Likely wait", `${duration(slot.wait)} on average`],
      !item.pinned.time && item.earliest !== null && ["Starts from", moment(day, item.earliest)],
      !item.pinned.time && item.latest !== null && ["Starts by", moment(day, item.latest)],
      ...item.details,
    ]),
    !slot && h("button", safest, "Put where the risk is least"),
    placeForm(day, item, actions),
    day.has_own_durations && lengthForm(item, actions),
    h(
      "div",
      { class: "pins" },
      day.rooms.length > 1 && pinButton(item, "room", actions),
      pinButton(item, "time", actions),
    ),
    h("button", cancel, `Cancel this ${nounOf(day)}`),
  ];
}

/**
 * @param {Day} day
 * @param {Room} room
 * @param {Actions} actions
 */
export function roomPanel(day, room, actions) {
  const list = listsOf(day).get(room.id) ?? [];
  const last = list.at(-1);
  const close = { class: "danger", "data-key": "close", onclick: () => actions.close(room) };
  const drivers = room.drivers.map(({ id, share }) => `${id} (${Math.round(100 * share)}%)`).join(", ");
  return [
    heading(room.name, last ? counted(list.length, nounOf(day)) : "Not in use", actions),
    facts([
      ["Open", `${moment(day, room.opens)} to ${moment(day, room.closes)}`],
      ["Turnover", duration(room.turnover)],
      last && ["Likely finish", likelyFinish(day, last.slot.finish)],
      last && ["Risk", percent(room.risk)],
      last && ["Idle", `${duration(room.idle)} on average`],
      last && ["Overtime", `${duration(room.overtime)} on average`],
      drivers !== "" && ["Late days are due to", drivers],
    ]),
    day.rooms.length > 1 && h("button", close, "Close this room"),
  ];
}

/**
 * @param {string} title
 * @param {string} subtitle
 * @param {Actions} actions
 */
function heading(title, subtitle, actions) {
  const dismiss = {
    class: "plain",
    "aria-label": "Hide these details",
    "data-key": "dismiss",
    onclick: actions.dismiss,
  };
  const names = h("div", null, h("h2", null, title), h("p", { class: "quiet" }, subtitle));
  return h("header", null, names, h("button", dismiss, "×"));
}

/** @param {(readonly [string, Child] | false | null | undefined)[]} rows */
function facts(rows) {
  return h("dl", null, ...rows.map((row) => row && [h("dt", null, row[0]), h("dd", null, row[1])]));
}

/**
 * @param {Day} day
 * @param {Case} item
 * @param {Actions} actions
 */
function placeForm(day, item, actions) {
  const { slot } = item;
  const shown = slot ? moment(day, slot.start) : "";
  const options = day.rooms.map(({ id, name }) => h("option", { value: id, selected: id === slot?.room }, name));
  const room = h("select", { "data-key": "room" }, options);
  const start = h("input", { value: shown, "data-key": "start", oninput: () => start.setCustomValidity("") });

  /** @param {Event} event */
  function onsubmit(event) {
    event.preventDefault();
    const minutes = readMoment(day, start.value);
    if (start.value.trim() === "" || start.value === shown) {
      if (room.value !== slot?.room) actions.move(item, { room: room.value });
    } else if (minutes === null) {
      start.setCustomValidity(day.clock ? "Write a time of day, as 10:30." : "Write the minute, as 90.");
      start.reportValidity();
    } else {
      actions.move(item, { room: room.value, start: minutes });
    }
  }

  const submit = h("button", { "data-key": "move" }, "Move");
  return h("form", { onsubmit }, day.rooms.length > 1 && field("Room", room), field("Start", start), submit);
}

/**
 * @param {Case} item
 * @param {Actions} actions
 */
function lengthForm(item, actions) {
  const range = { min: 0, max: MOST_ADDED, step: "any" };
  const added = h("input", { type: "number", ...range, required: true, value: item.added, "data-key": "added" });

  /** @param {Event} event */
  function onsubmit(event) {
    event.preventDefault();
    actions.lengthen(item, added.valueAsNumber);
  }

  return h("form", { onsubmit }, field("Extra minutes", added), h("button", { "data-key": "lengthen" }, "Set"));
}

/**
 * @param {Case} item
 * @param {"room" | "time"} to
 * @param {Actions} actions
 */
function pinButton(item, to, actions) {
  const props = {
    "aria-pressed": String(item.pinned[to]),
    "data-key": `pin ${to}`,
    disabled: !item.slot && !item.pinned[to],
    onclick: () => actions.pin(item, to),
  };
  return h("button", props, pinIcon(), `Pin to ${to}`);
}
