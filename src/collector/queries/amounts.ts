import { PHASES } from '../ingest/fields.js'
import type { Condition } from '../store/sql.js'

export type Phase = (typeof PHASES)[number]

/** What a call has an amount of. Findings average amounts as logarithms, since they are skewed. */
export type Amount = 'durationMs' | 'bytes' | Phase
export const AMOUNTS: Amount[] = ['durationMs', 'bytes', ...PHASES]

export const ERROR_OUTCOMES = ['failure', 'error', 'timeout']
export const IS_ERROR = `outcome IN ('${ERROR_OUTCOMES.join("', '")}')`

/** Failures and cache hits say nothing of how long an answer takes, and would hide or fake a change. */
const ANSWER_OUTCOMES = ['success', 'unknown']
export const IS_ANSWER = `outcome IN ('${ANSWER_OUTCOMES.join("', '")}') AND cache != 'hit'`
export const ofAnswers = (sql: string) => `CASE WHEN ${IS_ANSWER} THEN ${sql} ELSE NULL END`
export const ONLY_ANSWERS: Condition[] = [
  ['outcome', 'IN', ANSWER_OUTCOMES],
  ['cache', '!=', 'hit'],
]

/** Every answer has these, however short. Of the others, an amount of 0 means that there was none. */
const ALWAYS_PRESENT: Amount[] = ['durationMs', 'queueMs', 'waitMs', 'downloadMs']

/** NULL where an answer has no such amount. */
export function amountSql(amount: Amount): string {
  if (ALWAYS_PRESENT.includes(amount)) return amount
  const hasBody = amount === 'bytes' ? " AND cache != 'revalidated'" : ''
  return `CASE WHEN ${amount} > 0${hasBody} THEN ${amount} ELSE NULL END`
}

export const logOf = (amount: Amount) => `ln(1 + ${amountSql(amount)})`

/** With full timing, an absent phase did not happen. With any other, it is unknown. */
export const isKnownSql = (phase: Phase) => `timing = 'full' OR ${phase} IS NOT NULL`
