// What the server tells the board. See web/lists/view.py.

/**
 * @typedef {object} Patient
 * @property {string} id
 * @property {string} type
 * @property {string} priority
 * @property {number} minutes
 * @property {string | null} due
 * @property {number} days_late When they are treated or, if they wait, after the last session.
 * @property {Record<string, string>} extra The user's own columns.
 * @property {number} pattern Their entry of the view's `patterns`.
 * @property {string} [pinned_to]
 * @property {boolean} [strayed] Whether they are not in that session.
 * @property {boolean} [required]
 * @property {string} [ready]
 * @property {number} [start] If they are booked.
 * @property {boolean} [misplaced] Whether their session does not match, or is too soon.
 * @property {string} [reason] If they wait.
 * @property {string} [cause]
 */

/**
 * @typedef {object} Session
 * @property {string} id
 * @property {string} date
 * @property {number} opens
 * @property {number} closes
 * @property {string} owner
 * @property {number} risk
 * @property {number} risk_limit
 * @property {boolean} over_limit
 * @property {number} utilisation
 * @property {Record<string, string>} extra
 * @property {Patient[]} patients
 */

/** @typedef {{name: string, days: {date: string, used: number, at_most: number}[]}} Capacity */

/**
 * @typedef {object} Change
 * @property {string} id
 * @property {"moved" | "retimed" | "added" | "removed"} change
 * @property {string | null} from_server
 * @property {string | null} to_server
 */

/**
 * @typedef {object} View
 * @property {Session[]} sessions By date.
 * @property {Patient[]} waiting The first due come first.
 * @property {Record<string, string>} causes The words for each cause of waiting.
 * @property {{sessions: string[], owner: string}[]} patterns The sessions that match, and whose they are if one's.
 * @property {Capacity[]} capacities
 * @property {string[]} priorities The weightiest first.
 * @property {number} risk Of the riskiest session.
 * @property {number} risk_limit
 * @property {number} utilisation
 * @property {string[]} broken_rules
 * @property {{text: string, changes: Change[]} | null} moved Straight after replanning.
 * @property {boolean} calm Whether replanning may give up `calm_gap` for fewer moves.
 * @property {number} calm_gap
 */

/**
 * @typedef {object} Offer
 * @property {string} session
 * @property {number} risk With the patient.
 * @property {("no_match" | "not_ready" | "too_risky" | "no_bed")[]} obstacles
 * @property {string | null} lacking
 * @property {number} days_late
 */

/** @typedef {{patient: Patient, session: Session | null}} Placed A patient, and where they are. */

export {};
