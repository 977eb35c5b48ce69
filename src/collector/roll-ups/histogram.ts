import { asIndex, at, scratch } from '../findings/statistics.js'

/** The filled buckets in rising order, each with its weight. Buckets are whole numbers from 0. */
export interface Histogram {
  buckets: number[]
  weights: number[]
}

/** The middle of such a bucket is within 1.75% of all that it holds. */
const BUCKETS_PER_DOUBLING = 20
const SMALLEST_VALUE = 2 ** -20
const BUCKET_OF_ONE = 1 + 20 * BUCKETS_PER_DOUBLING

/** Bucket 0 holds the zeros. `value` must not be NULL. */
export const bucketSql = (value: string) =>
  `CASE WHEN ${value} > 0 THEN ${BUCKET_OF_ONE} + ` +
  `floor(log2(greatest(${value}, ${SMALLEST_VALUE.toExponential()})) * ${BUCKETS_PER_DOUBLING} + 1e-9) ELSE 0 END`

/** The least value of a bucket. Between two whole numbers it gives the places in between. */
export const startOf = (bucket: number) =>
  bucket < 1 ? 0 : 2 ** ((bucket - BUCKET_OF_ONE) / BUCKETS_PER_DOUBLING)

export const weightOf = ({ weights }: Histogram) => weights.reduce((sum, weight) => sum + weight, 0)

export const weightFrom = ({ buckets, weights }: Histogram, first: number) =>
  weights.reduce((sum, weight, index) => ((buckets[index] ?? 0) >= first ? sum + weight : sum), 0)

export function withoutZeros(histogram: Histogram): Histogram {
  const { buckets, weights } = histogram
  return buckets[0] === 0 ? { buckets: buckets.slice(1), weights: weights.slice(1) } : histogram
}

/** The first bucket that, with those before it, holds this share of the weight. */
export function bucketAt(histogram: Histogram, level: number): number | undefined {
  let rest = (level - 1e-10) * weightOf(histogram)
  return histogram.buckets.find((_, index) => {
    rest -= histogram.weights[index] ?? 0
    return rest <= 0
  })
}

export function quantileOf(histogram: Histogram, level: number): number | null {
  const bucket = bucketAt(histogram, level)
  return bucket === undefined ? null : Number(startOf(bucket + 0.5).toPrecision(4))
}

/** Nothing, as stored. It can be joined with other histograms, which an empty text cannot. */
export const EMPTY_HISTOGRAM = '0'

/** A gap this short costs less as zeros than as a jump. */
const MAX_ZEROS = 2

/** Whole numbers stay as they are, and the others keep four digits or so. */
function shortened(weight: number): number {
  const scale = weight >= 1000 ? 1 : weight >= 10 ? 100 : 1000
  // A larger number would be written with an exponent.
  return Math.min(Math.round(weight * scale) / scale, 1e20)
}

/**
 * Numbers with commas between them. A negative one jumps to a bucket, -1 to the first, and the others are the
 * weights from there on. So stored histograms that are joined by commas read as their sum.
 */
export function writeHistogram({ buckets, weights }: Histogram): string {
  const numbers: number[] = []
  let next = Number.NEGATIVE_INFINITY
  for (let index = 0; index < buckets.length; index++) {
    const bucket = buckets[index] ?? 0
    if (bucket - next > MAX_ZEROS) numbers.push(-bucket - 1)
    else for (; next < bucket; next++) numbers.push(0)
    numbers.push(shortened(weights[index] ?? 0))
    next = bucket + 1
  }
  return numbers.join() || EMPTY_HISTOGRAM
}

/** Holds every bucket that a stored value can reach. It is all zeros between two calls. */
const sums = new Float64Array(4096)

const [COMMA, MINUS, POINT, ZERO] = [0x2c, 0x2d, 0x2e, 0x30]

export type AddWeight = (bucket: number, weight: number) => void

const [forBuckets, forWeights] = [scratch(), scratch()]

/**
 * Each weight of a stored histogram but the zeros, with its bucket, in their order. They hold until the next call.
 * A view reads tens of megabytes of them, and `JSON.parse` would take three times as long.
 */
export function entriesOf(stored: string): { buckets: Float64Array; weights: Float64Array; length: number } {
  const most = (stored.length >> 1) + 1
  const [buckets, weights] = [forBuckets(most), forWeights(most)]
  let length = 0
  let next = 0
  let digits = 0
  let divisor = 0
  let isJump = false
  for (let index = 0; index <= stored.length; index++) {
    const code = index < stored.length ? stored.charCodeAt(index) : COMMA
    if (code >= ZERO) {
      digits = digits * 10 + (code - ZERO)
      divisor *= 10
    } else if (code === POINT) divisor = 1
    else if (code === MINUS) isJump = true
    else {
      if (digits && !isJump) {
        buckets[length] = next
        weights[length++] = divisor ? digits / divisor : digits
      }
      next = isJump ? digits - 1 : next + 1
      digits = divisor = 0
      isJump = false
    }
  }
  return { buckets, weights, length }
}

/** The sum of stored histograms, and of what `addMore` adds. */
export function readHistogram(stored: string, addMore?: (add: AddWeight) => void): Histogram {
  let [lowest, highest] = [sums.length, -1]
  function add(bucket: number, weight: number) {
    if (!weight) return
    sums[bucket] = (sums[bucket] ?? 0) + weight
    if (bucket < lowest) lowest = bucket
    if (bucket > highest) highest = bucket
  }

  const { buckets, weights, length } = entriesOf(stored)
  for (let entry = 0; entry < length; entry++) add(asIndex(at(buckets, entry)), at(weights, entry))
  addMore?.(add)

  const histogram: Histogram = { buckets: [], weights: [] }
  for (let bucket = lowest; bucket <= highest; bucket++) {
    const weight = sums[bucket]
    if (!weight) continue
    histogram.buckets.push(bucket)
    histogram.weights.push(weight)
    sums[bucket] = 0
  }
  return histogram
}
