import type { Outcome, RequestRecord } from '../../wire/records.js'
import type { RouteDetail } from '../api.js'
import { selectRecords } from './records.js'
import { summarizeRequests } from './request-stats.js'
import { type Scope, timelineOf } from './scope.js'

const BUCKETS_PER_DOUBLING = 4

export async function queryRoute(scope: Scope): Promise<RouteDetail> {
  const { store } = scope
  const where = [...scope.where(), ...scope.identify('dependency', 'method', 'route')]
  const { timeline, stepSql } = timelineOf(scope)
  const counted = { from: 'requests', where, values: { count: 'sum(weight)' }, largest: 'count' } as const
  const [[total], points, buckets, outcomes, slowest] = await Promise.all([
    summarizeRequests(store, { where }),
    summarizeRequests<{ time: number }>(store, { where, groups: { time: stepSql } }),
    store.select<{ bucket: number; count: number }>({
      ...counted,
      // Everything under a millisecond shares the bucket -1.
      groups: {
        bucket: `floor(log2(greatest(coalesce(durationMs, 0), 0.9)) * ${BUCKETS_PER_DOUBLING} + 1e-9)`,
      },
    }),
    store.select<{ outcome: Outcome; status: number; count: number }>({
      ...counted,
      groups: { outcome: 'outcome', status: 'coalesce(status, -1)' },
    }),
    selectRecords<RequestRecord>(store, 'request', { where, largest: 'durationMs', limit: 20 }),
  ])
  return {
    ...timeline,
    total: total?.stats,
    points: points.map(({ group, stats }) => ({ ...group, ...stats })).sort((a, b) => a.time - b.time),
    distribution: withoutGaps(new Map(buckets.map(({ bucket, count }) => [bucket, count]))),
    outcomes: outcomes.map(({ outcome, status, count }) => ({
      outcome,
      status: status < 0 ? undefined : status,
      count: Math.round(count),
    })),
    slowest,
  }
}

function withoutGaps(counts: Map<number, number>): RouteDetail['distribution'] {
  const startMs = (bucket: number) =>
    bucket < 0 ? 0 : Number((2 ** (bucket / BUCKETS_PER_DOUBLING)).toFixed(2))
  const first = Math.min(...counts.keys())
  return Array.from({ length: Math.max(...counts.keys()) - first + 1 }, (_, step) => ({
    fromMs: startMs(first + step),
    toMs: startMs(first + step + 1),
    count: Math.round(counts.get(first + step) ?? 0),
  }))
}
