import { groupBy } from '../../base/group-by.js'
import type { MetricDetail, MetricRow } from '../api.js'
import { at } from '../findings/statistics.js'
import type { Selection } from '../roll-ups/kind.js'
import { BUCKETS, METRICS } from '../roll-ups/other-kinds.js'
import { selectTallies } from '../roll-ups/select-tallies.js'
import { recordSources } from '../roll-ups/sources.js'
import { asPart, joinParts, narrowed, plainKeys, totalsQuery, usesTallies } from '../roll-ups/tally.js'
import type { Condition, Expressions } from '../store/sql.js'
import { AGGREGATES, type Aggregates, metricValue } from './metric-value.js'
import { groupKey } from './numbers.js'
import type { Scope } from './scope.js'
import { METRIC_FILTERS, tagPattern } from './slices.js'
import { timelineOf } from './timeline.js'

type Readings = Selection<keyof typeof METRICS.totals>

type Row = Aggregates & { tag?: string }

/** What makes one series larger than another. */
const SIZES = { histogram: 'count', gauge: 'latest', counter: 'value', upDownCounter: 'value' } as const

const KEY = { meter: 'meter', name: 'name' }
const MAX_METRICS = 2000
const MAX_TAG_SETS = 20_000
const MAX_SERIES = 50

export async function queryMetrics({ select }: Scope): Promise<{ metrics: MetricRow[] }> {
  const listed = await listMetrics(select(METRICS, { filters: METRIC_FILTERS }))
  return { metrics: listed.map(({ metric }) => metric) }
}

type Listed = Aggregates &
  Required<Omit<MetricRow, 'total' | 'tagKeys'>> &
  Record<'lastTime' | 'recency', number>

async function listMetrics(readings: Readings): Promise<{ metric: MetricRow; aggregates: Aggregates }[]> {
  const list = <Row extends Listed>(groups: Expressions, largest: 'lastTime' | 'records', limit: number) =>
    readings.store.select<Row>(
      totalsQuery(readings, {
        groups: { ...KEY, type: 'type', ...groups },
        totals: [...AGGREGATES, 'unit', 'description', 'lastTime', 'recency', 'records'],
        largest,
        limit,
      }),
    )
  const tagSets = await list<Listed & { tags: string }>({ tags: 'tags' }, 'records', MAX_TAG_SETS)
  const rows =
    tagSets.length < MAX_TAG_SETS
      ? [...groupBy(tagSets, (row) => groupKey(row, { ...KEY, type: 'type' })).values()]
          .map((own) => own.reduce(mergeReadings))
          .sort((a, b) => b.lastTime - a.lastTime)
          .slice(0, MAX_METRICS)
      : await list({}, 'lastTime', MAX_METRICS)
  // A name whose type changed between releases is shown as its latest type.
  const latest = new Map(
    rows.toReversed().map((row) => [groupKey(row, KEY), { row, tagKeys: new Set<string>() }]),
  )
  for (const row of tagSets) {
    for (const key of Object.keys(JSON.parse(row.tags || '{}')))
      latest.get(groupKey(row, KEY))?.tagKeys.add(key)
  }
  return [...latest.values()]
    .sort(
      ({ row: a }, { row: b }) => a.meter.localeCompare(b.meter, 'en') || a.name.localeCompare(b.name, 'en'),
    )
    .map(({ row, tagKeys }) => ({
      aggregates: row,
      metric: {
        meter: row.meter,
        name: row.name,
        type: row.type,
        unit: row.unit || undefined,
        description: row.description || undefined,
        total: metricValue(row.type, row),
        tagKeys: [...tagKeys].sort(),
      },
    }))
}

function mergeReadings<Row extends Listed>(a: Row, b: Row): Row {
  const both = (name: keyof Aggregates, merge: (a: number, b: number) => number) =>
    a[name] === null || b[name] === null ? (a[name] ?? b[name]) : merge(a[name], b[name])
  const add = (first: number, second: number) => first + second
  return {
    ...(b.recency > a.recency ? b : a),
    lastTime: Math.max(a.lastTime, b.lastTime),
    value: both('value', add),
    count: both('count', add),
    zeroCount: both('zeroCount', add),
    min: both('min', Math.min),
    max: both('max', Math.max),
  }
}

export async function queryMetric(scope: Scope): Promise<MetricDetail> {
  const { timeline, stepSql, selection, whole } = timelineOf(scope, METRICS, METRIC_FILTERS)
  const named = scope.identify('meter', 'name')
  const [listed] = await listMetrics(narrowed(whole, ...named))
  if (!listed) return { ...timeline, series: [] }
  const { metric, aggregates } = listed
  const { type } = metric

  const by = scope.parameter('by')
  const tagGroup: Expressions = by ? { tag: scope.store.dialect.extract('tags', tagPattern(by)) } : {}
  const ofType = (readings: Readings) => narrowed(readings, ['type', '=', type])
  const totals: Row[] = by
    ? await scope.store.select<Row>(
        totalsQuery(ofType(narrowed(whole, ...named)), {
          groups: tagGroup,
          totals: AGGREGATES,
          largest: SIZES[type],
          limit: MAX_SERIES + 1,
        }),
      )
    : [aggregates]
  const shown = totals.slice(0, MAX_SERIES)
  const truncated = totals.length > MAX_SERIES
  const ofShown: Condition[] = truncated ? [[`${tagGroup.tag}`, 'IN', shown.map(({ tag = '' }) => tag)]] : []
  const readings = narrowed(selection, ...named, ...ofShown)
  const { hash } = scope.store.dialect
  const tagId = hash('0', ...Object.values(tagGroup))
  const [points, buckets] = await Promise.all([
    scope.store.select<Row & Record<'time' | 'tagId', number>>(
      totalsQuery(ofType(readings), { groups: { ...tagGroup, tagId, time: stepSql }, totals: AGGREGATES }),
    ),
    type === 'histogram' ? selectBuckets(readings, tagId, stepSql) : undefined,
  ])
  const series = shown.map((total) => {
    const own = points.filter(({ tag }) => tag === total.tag).sort((a, b) => a.time - b.time)
    const filled = buckets?.get(own[0]?.tagId ?? Number.NaN) ?? []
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

type RunKey = 'tagId' | 'time' | 'scale' | 'sign' | 'bucket'

/** A histogram's buckets in each step, by the id of their series. */
async function selectBuckets(readings: Readings, tagId: string, stepSql: string) {
  const { store, coverage } = readings
  const groups = { tagId, time: stepSql, ...plainKeys('scale', 'sign', 'bucket') }
  const ofTallies = { ...readings, kind: BUCKETS, coverage: { ...coverage, records: [] } }
  const sources = recordSources({ ...readings, kind: BUCKETS })
  const [tallies, cells] = await Promise.all([
    usesTallies(ofTallies)
      ? selectTallies<Record<RunKey, number>>(ofTallies, { groups, totals: ['records'] }, ['readings'])
      : [],
    store.selectNumbers<RunKey | 'count'>(
      joinParts(
        sources.map((source) => ({
          ...source,
          groups: asPart(groups),
          values: asPart({ count: 'sum(count)' }),
        })),
      ),
    ),
  ])
  const runs = [
    ...tallies.map((row) => ({ ...row, ...row.histogram('readings') })),
    ...Array.from(cells.time, (time, row) => ({
      time,
      tagId: at(cells.tagId, row),
      scale: at(cells.scale, row),
      sign: at(cells.sign, row),
      bucket: at(cells.bucket, row),
      buckets: [0],
      weights: [at(cells.count, row)],
    })),
  ]
  return groupBy(runs, (run) => run.tagId)
}
