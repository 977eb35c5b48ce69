import { RECENCY, sumWhere } from '../queries/numbers.js'
import { SOURCE_FILTERS } from '../queries/slices.js'
import { bucketSql } from './histogram.js'
import { type Kind, RECORDS, type Total, totalOf } from './kind.js'
import { plainKeys } from './tally.js'

const table = 'other_tallies'

const COMMON_TOTALS = {
  records: RECORDS,
  firstTime: totalOf('min', 'time'),
  lastTime: totalOf('max', 'time'),
} as const

const COUNT = totalOf('sum', 'count')

const latestOf = (ofRecord: string): Total => ({
  sql: `argMax(${ofRecord}, ${RECENCY})`,
  ofRecord,
  merge: 'latest',
})

export const BATCHES = {
  name: 'batches',
  source: 'batches',
  table,
  keys: plainKeys(...SOURCE_FILTERS),
  totals: {
    ...COMMON_TOTALS,
    count: totalOf('sum', 'records'),
    memoryOnly: { sql: sumWhere("storage = 'memory'", '1'), merge: 'sum' },
    clockCorrected: { sql: sumWhere('coalesce(clockOffsetMs, 0) != 0', '1'), merge: 'sum' },
  },
} satisfies Kind

export const DROPS = {
  name: 'drops',
  source: 'drops',
  table,
  keys: plainKeys(...SOURCE_FILTERS, 'reason'),
  totals: { ...COMMON_TOTALS, count: COUNT },
} satisfies Kind

export const LOGS = {
  name: 'logs',
  source: 'logs',
  table,
  keys: {
    ...plainKeys(...SOURCE_FILTERS, 'page', 'level', 'errorType'),
    template: "CASE WHEN template = '' THEN message ELSE template END",
  },
  totals: COMMON_TOTALS,
} satisfies Kind

export const METRICS = {
  name: 'metrics',
  source: 'metrics',
  table,
  keys: plainKeys(...SOURCE_FILTERS, 'meter', 'name', 'type', 'tags'),
  totals: {
    ...COMMON_TOTALS,
    recency: totalOf('max', RECENCY),
    latest: latestOf('coalesce(value, 0)'),
    unit: { ...latestOf('unit'), isText: true },
    description: { ...latestOf('description'), isText: true },
    value: totalOf('sum', 'value'),
    count: COUNT,
    zeroCount: totalOf('sum', 'zeroCount'),
    min: totalOf('min', 'min'),
    max: totalOf('max', 'max'),
  },
} satisfies Kind

/** A metric's buckets have indexes of either sign and any size. Each run of this many is one stored histogram. */
const BUCKETS_A_RUN = 2048

/** One run has 0 in its middle, and so holds all of most metrics. */
const FIRST_OF_RUN = `(floor(coalesce(bucket, 0) / ${BUCKETS_A_RUN} + 0.5) * ${BUCKETS_A_RUN} - ${BUCKETS_A_RUN / 2})`

/** The key `bucket` is the index of the first in the histogram `readings`. */
export const BUCKETS = {
  name: 'buckets',
  source: 'buckets',
  table,
  keys: { ...plainKeys(...SOURCE_FILTERS, 'meter', 'name', 'tags', 'scale', 'sign'), bucket: FIRST_OF_RUN },
  totals: COMMON_TOTALS,
  histograms: { readings: { bucket: `coalesce(bucket, 0) - ${FIRST_OF_RUN}`, amounts: ['count'] } },
} satisfies Kind

export const VITALS = {
  name: 'vitals',
  source: 'vitals',
  table,
  keys: plainKeys(...SOURCE_FILTERS, 'page', 'name'),
  totals: {
    ...COMMON_TOTALS,
    good: { sql: sumWhere("rating = 'good'", '1'), merge: 'sum' },
    poor: { sql: sumWhere("rating = 'poor'", '1'), merge: 'sum' },
  },
  histograms: { readings: { bucket: bucketSql('coalesce(value, 0)'), amounts: ['1'] } },
} satisfies Kind

export const OTHER_KINDS: Kind[] = [BATCHES, DROPS, LOGS, METRICS, BUCKETS, VITALS]
