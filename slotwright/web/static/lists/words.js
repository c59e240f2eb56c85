// Sessions and offers in words.

import { clock, counted, percent } from "../format.js";
import { dayName } from "./dates.js";

/** @import {Offer, Session} from "./types.js" */

/** @param {Session} session */
export function sessionName(session) {
  return [session.id, session.owner, dayName(session.date)].filter(Boolean).join(", ");
}

/** @param {Session} session */
export function hours(session) {
  return `${clock(session.opens)}–${clock(session.closes)}`;
}

/**
 * "Fits", or each thing that stands in the way.
 * @param {Offer} offer
 */
export function verdicts(offer) {
  const words = {
    no_match: "No match",
    not_ready: "Not ready",
    too_risky: "Too risky",
    no_bed: `${offer.lacking} full`,
  };
  return offer.obstacles.length > 0 ? offer.obstacles.map((obstacle) => words[obstacle]) : ["Fits"];
}

/**
 * For a screen reader.
 * @param {Session} session
 * @param {Offer | undefined} offer
 */
export function offerSentence(session, offer) {
  if (!offer) return `${sessionName(session)}.`;
  const late = offer.days_late > 0 ? ` ${counted(offer.days_late, "day")} past due.` : "";
  return `${sessionName(session)}. ${verdicts(offer).join(". ")}. Its risk would be ${percent(offer.risk)}.${late}`;
}

/**
 * Whether the patient may use the session at all, however full it is.
 * @param {Offer} offer
 */
export function isOpenTo(offer) {
  return !offer.obstacles.includes("no_match") && !offer.obstacles.includes("not_ready");
}
