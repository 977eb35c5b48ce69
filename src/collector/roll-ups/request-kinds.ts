import { PHASES } from '../ingest/fields.js'
import {
  AMOUNTS,
  type Amount,
  amountSql,
  IS_ERROR,
  isKnownSql,
  logOf,
  ofAnswers,
  type Phase,
} from '../queries/amounts.js'
import { sumWhere } from '../queries/numbers.js'
import { SOURCE_FILTERS, sliceOf } from '../queries/slices.js'
import { type Dialect, holds } from '../store/sql.js'
import { bucketSql } from './histogram.js'
import { type HistogramRule, type Kind, RECORDS, type Total, totalOf } from './kind.js'
import { plainKeys } from './tally.js'

/** Calls have a tally for each combination of these, so these are the filters that roll-ups can answer. */
export const ROUTE_KEYS = [...SOURCE_FILTERS, 'dependency', 'method', 'route', 'operation'] as const

export const isRouteKey = (name: string) => ROUTE_KEYS.some((key) => key === name)

/** Each of these, and each tag, has tallies by route too. An `ending` is an outcome with its status. */
export const COLUMN_SLICES = [
  'page',
  'browser',
  'country',
  'protocol',
  'cache',
  'path',
  'newConnection',
  'ending',
]

/** What the histogram `parts` holds for each band of durations: the calls, and then their time in each part. */
export const PARTS = ['weight', 'durationMs', 'delayMs', ...PHASES] as const
export const BANDS_PER_DOUBLING = 4

const DOUBLINGS = 'log2(greatest(coalesce(durationMs, 0), 0.9))'

/** Band 0 holds all that is under a millisecond. */
const partsRule = (bandsAtOnce: number): HistogramRule => ({
  bucket: `greatest(0e0, 1 + ${bandsAtOnce} * floor(${DOUBLINGS} * ${BANDS_PER_DOUBLING} / ${bandsAtOnce} + 1e-9))`,
  amounts: PARTS.map((part) => (part === 'weight' ? part : `weight * coalesce(${part}, 0)`)),
})

const histogramOf = (column: string, when?: string): HistogramRule => ({
  bucket: bucketSql(`coalesce(${column}, 0)`),
  when,
  amounts: ['weight'],
})

const sum = (sql: string): Total => ({ sql, merge: 'sum' })

export type AmountTotal<Of extends Amount = Amount> = `${Of}${'Count' | 'Sum'}`

/** How many answers have each amount, and the sum of its logarithms. */
export const amountTotals = <Of extends Amount>(amounts: Of[], among = ofAnswers) =>
  Object.fromEntries(
    amounts.flatMap((amount) => [
      [`${amount}Count`, sum(`count(${among(amountSql(amount))})`)],
      [`${amount}Sum`, sum(`sum(${among(logOf(amount))})`)],
    ]),
  ) as Record<AmountTotal<Of>, Total>

const CALL_TOTALS = {
  records: RECORDS,
  weight: totalOf('sum', 'weight'),
  errors: sum(sumWhere(IS_ERROR)),
  unfinished: sum(sumWhere('coalesce(unfinished, 0) = 1')),
}
export type CallTotal = keyof typeof CALL_TOTALS

const PHASE_TOTALS = Object.fromEntries(
  PHASES.map((phase) => [`${phase}Records`, sum(`count(${phase})`)]),
) as Record<`${Phase}Records`, Total>

export const REQUESTS = {
  name: 'requests',
  source: 'requests',
  table: 'request_tallies',
  keys: plainKeys(...ROUTE_KEYS, 'path'),
  totals: {
    ...CALL_TOTALS,
    ...PHASE_TOTALS,
    ...amountTotals(AMOUNTS),
    unknownRoutes: sum(sumWhere("route = 'unknown'")),
    restricted: sum(sumWhere("timing = 'restricted'")),
    firstTime: totalOf('min', 'time'),
    lastTime: totalOf('max', 'time'),
    slowestMs: totalOf('max', 'durationMs'),
  },
  histograms: {
    parts: partsRule(1),
    durationMs: histogramOf('durationMs'),
    delayMs: histogramOf('delayMs', 'coalesce(delayMs, 0) > 0'),
    bytes: histogramOf('bytes', 'bytes IS NOT NULL'),
    ...Object.fromEntries(PHASES.map((phase) => [phase, histogramOf(phase, isKnownSql(phase))])),
  },
} satisfies Kind

/** The same without the routes, for the views that would otherwise merge hundreds of tallies for each hour. */
export const DEPENDENCIES = {
  ...REQUESTS,
  name: 'dependencies',
  keys: plainKeys(...SOURCE_FILTERS, 'dependency'),
}

/** The coarser of the two that can answer these filters. */
export const kindFor = (parameter: (name: string) => string | undefined) =>
  ROUTE_KEYS.some((key) => !(key in DEPENDENCIES.keys) && parameter(key)) ? REQUESTS : DEPENDENCIES

export type RequestTotal = keyof typeof REQUESTS.totals

/** There are some twenty slice tallies to a route's one, so theirs need only be fine enough to find outliers. */
const SLICE_HISTOGRAMS = { parts: partsRule(3 * BANDS_PER_DOUBLING), durationMs: histogramOf('durationMs') }

/** The two halves of an `ending`, such as "failure 503". */
const HALVES: Record<string, string> = { outcome: '^([a-z]+)', status: ' ([0-9]+)$' }

/** The name under which builds list a slice. */
export const storedNameOf = (slice: string) => (Object.hasOwn(HALVES, slice) ? 'ending' : slice)

/** Calls by route and by one more thing, as the text `value`. It is empty for the calls that have none. */
export function sliceKind(dialect: Dialect, slice: string): Kind<CallTotal | AmountTotal<'durationMs'>> {
  const name = storedNameOf(slice)
  const own = name === slice ? undefined : { value: dialect.extract('value', HALVES[slice] ?? '') }
  return {
    name,
    source: 'requests',
    table: 'slice_tallies',
    keys: { ...plainKeys(...ROUTE_KEYS), value: valueSql(dialect, slice) },
    totals: { ...CALL_TOTALS, ...amountTotals(['durationMs']) },
    histograms: SLICE_HISTOGRAMS,
    storedIn: ({ slices }) =>
      slices.includes(name)
        ? { table: 'slice_tallies', names: [name], keys: own }
        : {
            table: REQUESTS.table,
            names: [REQUESTS.name],
            keys: { value: "CASE WHEN kind = '' THEN kind ELSE '' END" },
          },
  }
}

function valueSql(dialect: Dialect, slice: string): string {
  const digitsOf = (column: string) =>
    `CASE WHEN ${column} IS NULL THEN '' ELSE ${dialect.digits(`coalesce(${column}, 0)`)} END`
  if (slice === 'ending') return `concat(outcome, ' ', ${digitsOf('status')})`
  return slice === 'status' || slice === 'newConnection' ? digitsOf(slice) : sliceOf(dialect, slice).sql
}

/** Failed calls are also counted by the half minute, since a burst can be much shorter than an hour. */
export const ERROR_STEP_MS = 30_000

export const ERRORS = {
  name: 'errors',
  source: 'requests',
  table: 'slice_tallies',
  keys: plainKeys(...ROUTE_KEYS),
  only: [holds(IS_ERROR)],
  totals: { records: CALL_TOTALS.records, weight: CALL_TOTALS.weight },
} satisfies Kind
