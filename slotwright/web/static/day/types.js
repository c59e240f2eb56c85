// What the server sends of a day. Times are minutes. See web/day/view.py and web/day/moving.py.

/**
 * @typedef {object} Day
 * @property {boolean} has_rooms Whether rooms are chosen. If not, there is one row, and no limit on the risk.
 * @property {boolean} clock Whether times are times of day.
 * @property {number} grid 0 for none.
 * @property {Figures} figures
 * @property {Room[]} rooms
 * @property {string[]} closed The ids of the rooms that were closed on the board.
 * @property {Case[]} cases By room and position, and then those that have no place.
 * @property {{case: string | null, text: string}[]} broken
 * @property {Moved | null} moved What replanning changed, if that was the last step.
 * @property {boolean} has_own_durations Whether a case can be added or lengthened, as it cannot with a scenario file.
 * @property {string[]} types That a new case may have.
 * @property {string[]} details The user's own headings that a new case is asked for.
 */

/** @typedef {{risk: number, over: boolean}} Risk A chance of running over, and whether that is too much. */

/**
 * @typedef {object} Figures
 * @property {number} risk
 * @property {boolean} over
 * @property {number | null} limit
 * @property {string} risk_of
 * @property {string} basis
 * @property {number} cost
 * @property {string} cost_of
 * @property {number} wait
 * @property {number} idle
 * @property {number} overtime
 */

/**
 * @typedef {object} Room
 * @property {string} id
 * @property {string} name
 * @property {number} opens
 * @property {number} closes
 * @property {number} turnover
 * @property {number | null} limit
 * @property {number} risk
 * @property {boolean} over
 * @property {number} overtime
 * @property {number} idle
 * @property {{id: string, share: number}[]} drivers The cases that most often make it run over.
 */

/**
 * @typedef {object} Case
 * @property {string} id
 * @property {string} type
 * @property {number} minutes On average.
 * @property {number} added Of those minutes, the ones that are added to every duration.
 * @property {number | null} earliest
 * @property {number | null} latest
 * @property {{room: boolean, time: boolean}} pinned
 * @property {[string, string][]} details The user's own headings and cells.
 * @property {Slot | null} slot
 */

/**
 * @typedef {object} Slot
 * @property {string} room
 * @property {number} start
 * @property {[number, number, number]} finish By when it has ended on 1, 5 and 9 days in 10.
 * @property {number} wait
 */

/** @typedef {Case & {slot: Slot}} Placed */

/**
 * @typedef {object} Moved
 * @property {string} text
 * @property {{id: string, change: string, from: string | null, to: string | null}[]} rows
 * @property {{id: string, change: string}[]} changes
 */

/** @typedef {{room: string, place?: number, start?: number}} Target With neither, the room chooses the place. */
/** @typedef {Risk & {wait?: number, idle?: number, overtime?: number}} Outlook Of a day, were a move made. */
/** @typedef {Risk & {room: string, allowed: boolean, day: Outlook}} Offer What a room's risk would become, and the day's. */
/** @typedef {Offer & {start: number, source: Risk | null, shifted: [string, number][], broken: string[]}} Preview */
/** @typedef {{kind: "case" | "room", id: string}} Selection */

export {};
