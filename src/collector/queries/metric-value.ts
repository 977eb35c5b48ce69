import {
  createDistribution,
  type Distribution,
  mergeDistribution,
  quantile,
} from '../../metrics/histogram.js'
import type { MetricRow, MetricValue } from '../api.js'
import { type Histogram, weightOf } from '../roll-ups/histogram.js'
import { tidy } from './numbers.js'

/** Enough to merge the records of any type of metric. */
export const AGGREGATES = ['value', 'latest', 'count', 'zeroCount', 'min', 'max'] as const

export type Aggregates = Record<(typeof AGGREGATES)[number], number | null>

/** Some buckets of a metric, counted from the index `bucket`. */
interface BucketRun extends Histogram {
  scale: number
  sign: number
  bucket: number
}

/** A histogram has quantiles only if its buckets are given. */
export function metricValue(type: MetricRow['type'], row: Aggregates, buckets?: BucketRun[]): MetricValue {
  const value = tidy(type === 'gauge' ? row.latest : row.value)
  if (type !== 'histogram') return { value }
  const optional = (number: number | null | undefined) =>
    typeof number === 'number' ? tidy(number) : undefined
  const summary = { value, count: row.count ?? 0, min: optional(row.min), max: optional(row.max) }
  if (!buckets) return summary
  const merged = mergeBuckets(row, buckets)
  const at = (level: number) => optional(quantile(merged, level))
  return { ...summary, p50: at(0.5), p95: at(0.95), p99: at(0.99) }
}

function mergeBuckets({ zeroCount, min, max }: Aggregates, runs: BucketRun[]): Distribution {
  const merged = mergeDistribution(createDistribution(), { count: zeroCount ?? 0, zeroCount: zeroCount ?? 0 })
  for (const { scale, sign, bucket, buckets, weights } of runs) {
    const [lowest = 0] = buckets
    const cells = new Array<number>((buckets.at(-1) ?? 0) - lowest + 2).fill(0)
    cells[0] = bucket + lowest
    for (let index = 0; index < buckets.length; index++)
      cells[(buckets[index] as number) - lowest + 1] = weights[index] as number
    const [positive, negative] = sign > 0 ? [cells, []] : [[], cells]
    mergeDistribution(merged, { count: weightOf({ buckets, weights }), scale, positive, negative })
  }
  return { ...merged, min: min ?? -Infinity, max: max ?? Infinity }
}
