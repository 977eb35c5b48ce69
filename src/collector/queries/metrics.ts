import { groupBy } from '../../base/group-by.js'
import type { MetricDetail, MetricRow } from '../api.js'
import { readHistogram } from '../roll-ups/histogram.js'
import { BUCKETS, METRICS } from '../roll-ups/other-kinds.js'
import { recordSources, tallySources } from '../roll-ups/sources.js'
import { asPart, byName, fromPart, narrowed, plainKeys, totalsQuery } from '../roll-ups/tally.js'
import type { Condition, Expressions } from '../store/sql.js'
import { listMetrics, type Readings } from './metric-list.js'
import { AGGREGATES, type Aggregates, metricValue } from './metric-value.js'
import type { Scope } from './scope.js'
import { METRIC_FILTERS, tagPattern } from './slices.js'
import { timelineOf } from './timeline.js'

/** A tag's value as JSON. It is absent if the metric is not split. */
type Split = { tag?: string }

/** What a type's points are made from. The first makes one series larger than another. */
const FIGURES = {
  histogram: ['count', 'value', 'zeroCount', 'min', 'max'],
  gauge: ['latest'],
  counter: ['value'],
  upDownCounter: ['value'],
} as const

const MAX_SERIES = 50

export async function queryMetrics({ select }: Scope): Promise<{ metrics: MetricRow[] }> {
  const listed = await listMetrics(select(METRICS, { filters: METRIC_FILTERS }))
  return { metrics: listed.map(({ metric }) => metric) }
}

export async function queryMetric(scope: Scope): Promise<MetricDetail> {
  const { store } = scope
  const { timeline, stepSql, selection, whole } = timelineOf(scope, METRICS, METRIC_FILTERS)
  const named = scope.identify('meter', 'name')
  const by = scope.parameter('by')
  const split: Expressions = by ? { tag: store.dialect.extract('tags', tagPattern(by)) } : {}
  const [listed] = await listMetrics<Split>(narrowed(whole, ...named), split)
  if (!listed) return { ...timeline, series: [] }
  const { metric } = listed
  const { type } = metric

  const [size] = FIGURES[type]
  const ofType = (readings: Readings) => narrowed(readings, ['type', '=', type])
  const totals =
    listed.series?.sort(
      (a, b) => (b[size] ?? 0) - (a[size] ?? 0) || ((a.tag ?? '') < (b.tag ?? '') ? -1 : 1),
    ) ??
    (await store.select<Aggregates & Split>(
      totalsQuery(ofType(narrowed(whole, ...named)), {
        groups: split,
        totals: AGGREGATES,
        largest: size,
        limit: MAX_SERIES + 1,
      }),
    ))
  const shown = totals.slice(0, MAX_SERIES)
  const truncated = totals.length > MAX_SERIES
  const ofShown: Condition[] = truncated ? [[`${split.tag}`, 'IN', shown.map(({ tag = '' }) => tag)]] : []
  const readings = narrowed(selection, ...named, ...ofShown)
  const groups = { ...split, time: stepSql }
  const [points, runs] = await Promise.all([
    store.select<Aggregates & Split & { time: number }>(
      totalsQuery(ofType(readings), { groups, totals: FIGURES[type] }),
    ),
    type === 'histogram' ? selectBucketRuns(readings, groups) : [],
  ])
  const [pointsByTag, runsByTag] = [groupBy(points, ({ tag }) => tag), groupBy(runs, ({ tag }) => tag)]
  const series = shown.map((total) => {
    const own = (pointsByTag.get(total.tag) ?? []).toSorted((a, b) => a.time - b.time)
    const filled = runsByTag.get(total.tag) ?? []
    const byTime = groupBy(filled, ({ time }) => time)
    return {
      tag: total.tag ? `${JSON.parse(total.tag)}` : undefined,
      total: metricValue(type, total, filled),
      points: own.map((point) => ({
        time: point.time,
        ...metricValue(type, point, byTime.get(point.time) ?? []),
      })),
    }
  })
  return { ...timeline, metric, series, ...(truncated && { truncated }) }
}

/** More would not fit the 64 bits that a count is written from. */
const MAX_COUNT = '1e18'

/** A histogram's buckets in each series and step. Those of records are spelt as stored ones, so that one query joins both. */
async function selectBucketRuns(readings: Readings, groups: Expressions) {
  const { store } = readings
  const { digits, joined } = store.dialect
  const selection = { ...readings, kind: BUCKETS }
  const keys = { ...groups, ...plainKeys('scale', 'sign') }
  const jump = digits(`-1 - min(${BUCKETS.histograms.readings.bucket})`)
  const rows = await store.select<
    Split & Record<'time' | 'scale' | 'sign' | 'first', number> & { readings: string }
  >({
    from: [
      ...tallySources(selection).map((source) => ({
        ...source,
        values: asPart({ ...keys, first: 'bucket', ...plainKeys('bucket', 'readings') }),
      })),
      ...recordSources(selection).map((source) => ({
        ...source,
        groups: asPart({ ...keys, first: BUCKETS.keys.bucket, bucket: 'bucket' }),
        values: asPart({
          readings: `concat(${jump}, ',', ${digits(`least(sum(coalesce(count, 0)), ${MAX_COUNT})`)})`,
        }),
      })),
    ],
    groups: byName([...Object.keys(keys), 'first'], fromPart),
    values: { readings: joined(fromPart('readings')) },
  })
  return rows.map(({ tag, time, scale, sign, first, readings }) => {
    const { buckets, weights } = readHistogram(readings)
    return { tag, time, scale, sign, bucket: first, buckets, weights }
  })
}
