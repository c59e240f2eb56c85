// Figures as the command line writes them.

const MINUTES_PER_HOUR = 60;
const LEAST_SHOWN = 0.0005; // a smaller share would round to 0.0%

/**
 * A share, as "4.2%". A risk that is small is never shown as none.
 * @param {number} share
 */
export function percent(share) {
  if (share > 0 && share < LEAST_SHOWN) return "<0.1%";
  return `${(100 * share).toFixed(1).replace(/\.0$/, "")}%`;
}

/**
 * Minutes after midnight, as "08:30". The next morning is "26:00".
 * @param {number} minutes
 */
export function clock(minutes) {
  const whole = Math.round(minutes);
  const parts = [Math.floor(whole / MINUTES_PER_HOUR), whole % MINUTES_PER_HOUR];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/**
 * As "1 room" or "2,500 patients".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
