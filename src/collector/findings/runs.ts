import type { Series } from './series.js'
import { at, medianOfFirst, scratch } from './statistics.js'

const [forSteps, forCounts, forSums, forSquares] = [scratch(), scratch(), scratch(), scratch()]

/** Squares count up to this many times their median: 3.4 standard errors, were they normal. */
const MAX_MEDIANS = 25
const MIN_VARIANCE = 1e-4

/**
 * Running totals over the filled steps of a series, less its daily cycle, so that any run of them is summed at once.
 * Only the latest holds.
 */
export class Runs {
  readonly steps: Float64Array
  readonly counts: Float64Array
  readonly sums: Float64Array
  readonly length: number

  constructor(series: Series, cycle: Float64Array) {
    const steps = forSteps(series.steps)
    const counts = forCounts(series.steps + 1)
    const sums = forSums(series.steps + 1)
    let length = 0
    for (let step = 0; step < series.steps; step++) {
      const count = series.counts[step] as number
      if (!(count > 0)) continue
      const sum = (series.sums[step] as number) - count * (cycle[step % cycle.length] as number)
      steps[length] = step
      counts[length + 1] = (counts[length] as number) + count
      sums[length + 1] = (sums[length] as number) + sum
      length++
    }
    this.steps = steps
    this.counts = counts
    this.sums = sums
    this.length = length
  }

  count(from: number, to: number): number {
    return at(this.counts, to) - at(this.counts, from)
  }

  mean(from: number, to: number): number {
    return (at(this.sums, to) - at(this.sums, from)) / this.count(from, to)
  }

  /**
   * Taken from how much neighbouring steps differ, not from single calls. So it grows by itself where the calls of
   * a page view are alike, or where servers wander, and an incident's two edges hardly move it.
   */
  varianceOfOneCall(): number {
    const { counts, sums, length } = this
    const squares = forSquares(length)
    for (let index = 1; index < length; index++) {
      const before = (counts[index] as number) - (counts[index - 1] as number)
      const after = (counts[index + 1] as number) - (counts[index] as number)
      const sumBefore = (sums[index] as number) - (sums[index - 1] as number)
      const sumAfter = (sums[index + 1] as number) - (sums[index] as number)
      const contrast = sumAfter * before - sumBefore * after
      squares[index - 1] = (contrast * contrast) / (before * after * (before + after))
    }
    const most = MAX_MEDIANS * medianOfFirst(squares, length - 1)
    let sum = 0
    for (let index = 0; index < length - 1; index++) sum += Math.min(squares[index] as number, most)
    return Math.max(MIN_VARIANCE, sum / (length - 1))
  }
}
