// What slotwright/web/setup/view.py sends.

/** @typedef {{heading: string, values: string[]}} Column */
/** @typedef {Record<string, string>} Row */

/**
 * @typedef {object} Field
 * @property {string} key
 * @property {string} label
 * @property {"column" | "columns" | "choice" | "text" | "number" | "share" | "conditions" | "records"} control
 * @property {string} hint
 * @property {string} blank
 * @property {[string, string][]} choices
 * @property {boolean} folded
 * @property {any} value Text; or headings, for "columns"; or rows, for "records".
 * @property {boolean} invalid
 */

/**
 * @typedef {object} Grid
 * @property {string} noun
 * @property {[string, string][]} columns Each heading, with its label.
 * @property {Row[]} rows
 * @property {number[]} numbers Of the rows, as messages give them.
 * @property {boolean} several
 * @property {boolean} dated
 */

/** @typedef {{file: string | null, rows: number | null, most_bytes: number}} Upload */

/**
 * @typedef {object} Part
 * @property {string} key
 * @property {string} title
 * @property {string} about
 * @property {Column[]} columns
 * @property {Field[]} fields
 * @property {Upload} [upload]
 * @property {Grid | null} [grid]
 */

/**
 * @typedef {object} Message
 * @property {"bad" | "warn" | "info"} level
 * @property {string} text
 * @property {string} part
 * @property {number | null} row
 * @property {string | null} heading
 * @property {string | null} removable
 */

/**
 * @typedef {object} Setup
 * @property {{name: string, title: string, about: string}[]} kinds
 * @property {{name: string, about: string}[]} examples
 * @property {string | null} title That of the work's kind, once it has one.
 * @property {Part[]} parts
 * @property {Message[]} messages
 */

/** @typedef {(path: string, body?: object) => Promise<boolean>} Change Takes a step of the set-up. */

export {};
