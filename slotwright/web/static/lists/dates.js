// Dates, which the server writes as 2027-03-01.

const DAY = 86_400_000; // milliseconds
export const DAYS_A_WEEK = 7;

const SHORT = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });
const LONG = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });

/**
 * As "Mon 1 Mar".
 * @param {string} date
 */
export function dayName(date) {
  return SHORT.format(Date.parse(date)).replace(",", "");
}

/**
 * As "Mon 1".
 * @param {string} date
 */
export function shortDayName(date) {
  return dayName(date).replace(/ \S+$/, "");
}

/**
 * As "1 Mar 2027".
 * @param {string} date
 */
export function fullDate(date) {
  return LONG.format(Date.parse(date));
}

/**
 * @param {string} date
 * @param {number} days
 */
export function later(date, days) {
  return new Date(Date.parse(date) + days * DAY).toISOString().slice(0, "2027-03-01".length);
}

/**
 * From 0 for Monday.
 * @param {string} date
 */
export function weekday(date) {
  return (new Date(date).getUTCDay() + DAYS_A_WEEK - 1) % DAYS_A_WEEK;
}

/** @param {string} date */
export function mondayOf(date) {
  return later(date, -weekday(date));
}
