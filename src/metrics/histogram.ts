/**
 * 32 buckets for each doubling, so an estimate is within 1.1% of the value. One step coarser would be 2.2%.
 * A finer start would gain little, and would only make more empty buckets to upload.
 */
export const FINEST_SCALE = 5

/** For each sign. The finest scale holds until the largest value is 2^127 times the smallest. */
export const MAX_BUCKETS = 4096

/** An exponential histogram, with the field names of a metric record. */
export interface Distribution {
  /** The sum of all values. */
  value: number
  count: number
  min: number
  max: number
  /** Bucket `i` holds magnitudes in `(base^i, base^(i+1)]`, where `base = 2^(2^-scale)`. */
  scale: number
  zeroCount: number
  /** The index of the first bucket, then the counts of consecutive buckets. Empty if there are none. */
  positive: number[]
  negative: number[]
}

export function createDistribution(): Distribution {
  return {
    value: 0,
    count: 0,
    min: Infinity,
    max: -Infinity,
    scale: FINEST_SCALE,
    zeroCount: 0,
    positive: [],
    negative: [],
  }
}

/** Counts one finite value. */
export function addValue(target: Distribution, value: number): void {
  target.value += value
  target.count++
  if (value < target.min) target.min = value
  if (value > target.max) target.max = value
  if (value === 0) target.zeroCount++
  else {
    const index = Math.ceil(Math.log2(Math.abs(value)) * (1 << FINEST_SCALE)) - 1
    const buckets = value > 0 ? target.positive : target.negative
    addToBucket(target, buckets, index >> (FINEST_SCALE - target.scale), 1)
  }
}

/** Adds `source`, which may be a histogram's metric record, to `target`, and returns `target`. */
export function mergeDistribution(target: Distribution, source: Partial<Distribution>): Distribution {
  if (!source.count) return target
  const { scale = FINEST_SCALE } = source
  target.value += source.value ?? 0
  target.count += source.count
  target.min = Math.min(target.min, source.min ?? -Infinity)
  target.max = Math.max(target.max, source.max ?? Infinity)
  target.zeroCount += source.zeroCount ?? 0
  while (target.scale > scale) halveResolution(target)
  for (const sign of ['positive', 'negative'] as const) {
    forEachBucket(source[sign] ?? [], (index, count) =>
      addToBucket(target, target[sign], index >> (scale - target.scale), count),
    )
  }
  return target
}

/** Estimates the value of rank `ceil(fraction * count)`. An empty distribution has none. */
export function quantile(source: Distribution, fraction: number): number | undefined {
  if (!source.count) return undefined
  const rank = Math.ceil(fraction * source.count)
  if (rank <= 1) return Number.isFinite(source.min) ? source.min : estimate(source, 1)
  if (rank >= source.count && Number.isFinite(source.max)) return source.max
  return estimate(source, Math.min(rank, source.count))
}

function estimate({ scale, zeroCount, positive, negative, min, max }: Distribution, rank: number): number {
  const step = 2 ** -scale
  // The harmonic mean of a bucket's bounds has the same relative distance to both.
  const middle = (buckets: number[], position: number) =>
    2 ** (((buckets[0] as number) + position - 1) * step) * (2 / (1 + 2 ** -step))
  const clamped = (value: number) => Math.min(Math.max(value, min), max)
  let seen = 0
  for (let position = negative.length - 1; position > 0; position--) {
    seen += negative[position] as number
    if (seen >= rank) return clamped(-middle(negative, position))
  }
  seen += zeroCount
  if (seen >= rank) return clamped(0)
  for (let position = 1; position < positive.length; position++) {
    seen += positive[position] as number
    if (seen >= rank) return clamped(middle(positive, position))
  }
  return max
}

/** Visits the buckets that are not empty, in ascending order of index. */
export function forEachBucket(
  buckets: readonly number[],
  visit: (index: number, count: number) => void,
): void {
  const first = buckets[0] ?? 0
  buckets.forEach((count, position) => {
    if (position && count) visit(first + position - 1, count)
  })
}

function addToBucket(target: Distribution, buckets: number[], index: number, count: number): void {
  const position = index - (buckets[0] ?? index) + 1
  if (position > 0 && position < buckets.length) (buckets[position] as number) += count
  else addOutsideRange(target, buckets, index, count)
}

function addOutsideRange(target: Distribution, buckets: number[], index: number, count: number): void {
  if (!buckets.length) buckets.push(index)
  const first = buckets[0] as number
  const last = first + buckets.length - 2
  if (Math.max(last, index) - Math.min(first, index) >= MAX_BUCKETS) {
    halveResolution(target)
    addToBucket(target, buckets, index >> 1, count)
  } else if (index < first) {
    buckets.splice(0, 1, index, count, ...zeros(first - index - 1))
  } else {
    buckets.push(...zeros(index - last - 1), count)
  }
}

const zeros = (length: number) => new Array<number>(length).fill(0)

/** Merges neighbouring buckets until neither sign has more than `maxBuckets`, which must be 2 or more. */
export function coarsen(target: Distribution, maxBuckets: number): void {
  while (Math.max(target.positive.length, target.negative.length) - 1 > maxBuckets) halveResolution(target)
}

function halveResolution(target: Distribution): void {
  target.scale--
  for (const buckets of [target.positive, target.negative]) {
    forEachBucket(buckets.splice(0), (index, count) => addToBucket(target, buckets, index >> 1, count))
  }
}
