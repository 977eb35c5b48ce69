import { groupBy } from '../../base/group-by.js'
import type { MetricRow } from '../api.js'
import type { Selection } from '../roll-ups/kind.js'
import type { METRICS } from '../roll-ups/other-kinds.js'
import { plainKeys, totalsQuery } from '../roll-ups/tally.js'
import type { Expressions } from '../store/sql.js'
import { AGGREGATES, type Aggregates, metricValue } from './metric-value.js'
import { groupKey } from './numbers.js'

export type Readings = Selection<keyof typeof METRICS.totals>

type Totals = Aggregates & Required<Omit<MetricRow, 'total' | 'tagKeys'>> & { recency: number }

const KEY = plainKeys('meter', 'name')
const MAX_METRICS = 2000
const MAX_TAG_SETS = 20_000

/** Each metric, with its totals for each value of the groups `split`, which must follow from its tags. */
export async function listMetrics<Split extends object>(readings: Readings, split: Expressions = {}) {
  const keys = { ...KEY, type: 'type' }
  const list = <Row>(groups: Expressions, largest: 'recency' | 'records', limit: number) =>
    readings.store.select<Totals & Split & Row>(
      totalsQuery(readings, {
        groups: { ...keys, ...groups },
        totals: [...AGGREGATES, 'unit', 'description', 'recency', 'records'],
        largest,
        limit,
      }),
    )
  const tagSets = await list<{ tags: string }>({ ...split, tags: 'tags' }, 'records', MAX_TAG_SETS)
  const isWhole = tagSets.length < MAX_TAG_SETS
  const rows = isWhole
    ? mergeBy(tagSets, keys)
        .sort((a, b) => b.recency - a.recency)
        .slice(0, MAX_METRICS)
    : await list({}, 'recency', MAX_METRICS)
  const setsByMetric = groupBy(tagSets, (row) => groupKey(row, KEY))
  // A name whose type changed between releases is shown as its latest type.
  return [...new Map(rows.toReversed().map((row) => [groupKey(row, KEY), row]))]
    .sort(([, a], [, b]) => a.meter.localeCompare(b.meter, 'en') || a.name.localeCompare(b.name, 'en'))
    .map(([key, row]) => {
      const sets = setsByMetric.get(key) ?? []
      const metric: MetricRow = {
        meter: row.meter,
        name: row.name,
        type: row.type,
        unit: row.unit || undefined,
        description: row.description || undefined,
        total: metricValue(row.type, row),
        tagKeys: [...new Set(sets.flatMap(({ tags }) => Object.keys(JSON.parse(tags || '{}'))))].sort(),
      }
      /** Absent if there were too many sets of tags to read them all. */
      const series = isWhole
        ? mergeBy(
            sets.filter(({ type }) => type === row.type),
            split,
          )
        : undefined
      return { metric, series }
    })
}

const mergeBy = <Row extends Totals>(rows: Row[], groups: Expressions): Row[] =>
  [...groupBy(rows, (row) => groupKey(row, groups)).values()].map((own) => own.reduce(merge))

function merge<Row extends Totals>(a: Row, b: Row): Row {
  const both = (name: keyof Aggregates, combine: (a: number, b: number) => number) =>
    a[name] === null || b[name] === null ? (a[name] ?? b[name]) : combine(a[name], b[name])
  const add = (first: number, second: number) => first + second
  return {
    ...(b.recency > a.recency ? b : a),
    value: both('value', add),
    count: both('count', add),
    zeroCount: both('zeroCount', add),
    min: both('min', Math.min),
    max: both('max', Math.max),
  }
}
