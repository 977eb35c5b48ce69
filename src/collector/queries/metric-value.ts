import { groupBy } from '../../base/group-by.js'
import {
  createDistribution,
  type Distribution,
  MAX_BUCKETS,
  mergeDistribution,
  quantile,
} from '../../metrics/histogram.js'
import type { MetricRow, MetricValue } from '../api.js'
import { sumOf } from '../findings/statistics.js'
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
  for (const alike of groupBy(runs, ({ scale, sign }) => 2 * scale + Number(sign > 0)).values()) {
    const [{ scale, sign }] = alike
    const side = sign > 0 ? 'positive' : 'negative'
    const count = sumOf(alike, weightOf)
    // Most steps have only one kind of bucket, and so nothing to merge.
    if (merged.count === merged.zeroCount && scale <= merged.scale && widthOf(alike) <= MAX_BUCKETS)
      Object.assign(merged, { count: merged.count + count, scale, [side]: cellsOf(alike) })
    else
      for (const run of alike)
        mergeDistribution(merged, { count: weightOf(run), scale, [side]: cellsOf([run]) })
  }
  return { ...merged, min: min ?? -Infinity, max: max ?? Infinity }
}

const lowestOf = (runs: BucketRun[]) =>
  runs.reduce((lowest, { bucket, buckets }) => Math.min(lowest, bucket + (buckets[0] ?? 0)), Infinity)

const widthOf = (runs: BucketRun[]) =>
  runs.reduce((end, { bucket, buckets }) => Math.max(end, bucket + (buckets.at(-1) ?? 0) + 1), -Infinity) -
  lowestOf(runs)

/** As a distribution holds them: the first bucket's index, and then the counts. */
function cellsOf(runs: BucketRun[]): number[] {
  const lowest = lowestOf(runs)
  const cells = new Array<number>(widthOf(runs) + 1).fill(0)
  cells[0] = lowest
  for (const { bucket, buckets, weights } of runs) {
    for (let index = 0; index < buckets.length; index++) {
      const position = bucket + (buckets[index] as number) - lowest + 1
      cells[position] = (cells[position] as number) + (weights[index] as number)
    }
  }
  return cells
}
