import type { Amount } from '../queries/amounts.js'

// A change must be large enough to matter, and too large to be chance. docs/findings.md lists these figures.

const MIN_RATIOS: Partial<Record<Amount, number>> = { durationMs: 1.3, bytes: 1.8 }
const MIN_PHASE_RATIO = 1.4

/** As a difference of logarithms. */
export const minShiftOf = (amount: Amount) => Math.log(MIN_RATIOS[amount] ?? MIN_PHASE_RATIO)

/** Totals blur an incident's edges, so the screen asks for this part of what the examination will. */
export const LENIENCE = 0.7

export const MIN_ADDED_MS = 10
export const MIN_ADDED_BYTES = 1000
export const MIN_CALLS_RATIO = 2
export const MIN_ERROR_RATIO = 2.5
export const MIN_ADDED_ERROR_SHARE = 0.02
export const MIN_ERRORS = 8

/** Calls that began at fewer moments than this may be those of one or two unlucky users. */
export const MIN_CLUSTERS = 5

/** In standard errors. Chance gets this far once in 50 million tries, and one answer makes some millions. */
export const MIN_SCORE = 5.5

/** A route with fewer records than this in its history is not judged. */
export const MIN_RECORDS = 60
