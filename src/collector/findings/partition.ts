import type { Runs } from './runs.js'
import { scratch } from './statistics.js'

/** What a change of level must gain, in squared standard errors. */
const CHANGE_PENALTY = 12

/** A cut that gains this much in some stretch of the series is weighed against the others. */
const MIN_CUT_GAIN = 3

const [forCuts, forGains, forPrevious] = [scratch(), scratch(), scratch()]

/** The edges of the level pieces that fit best, 0 and the length among them: optimal partitioning of the likely cuts. */
export function partition(runs: Runs, variance: number): number[] {
  const { counts, sums } = runs
  const cuts = likelyCuts(runs, MIN_CUT_GAIN * variance)
  const [gains, previous] = [forGains(cuts.length), forPrevious(cuts.length)]
  for (let last = 1; last < cuts.length; last++) {
    const to = cuts[last] as number
    let best = Number.NEGATIVE_INFINITY
    for (let first = 0; first < last; first++) {
      const from = cuts[first] as number
      const sum = (sums[to] as number) - (sums[from] as number)
      const gain =
        (gains[first] as number) + (sum * sum) / ((counts[to] as number) - (counts[from] as number))
      if (!(gain > best)) continue
      best = gain
      previous[last] = first
    }
    gains[last] = best - CHANGE_PENALTY * variance
  }
  const edges = [0]
  for (let last = cuts.length - 1; last > 0; last = previous[last] as number)
    edges.splice(1, 0, cuts[last] as number)
  return edges
}

/** Trying every place would cost the square of the length. These are the best of overlapping stretches of each size. */
function likelyCuts(runs: Runs, minGain: number): number[] {
  const { length } = runs
  const isCut = forCuts(length).fill(0)
  for (let half = 2; half < length; half *= 3) {
    for (let from = 0; from + half < length; from += half)
      isCut[bestCut(runs, from, Math.min(length, from + 2 * half), minGain)] = 1
  }
  const cuts = [0]
  for (let cut = 1; cut < length; cut++) if (isCut[cut]) cuts.push(cut)
  cuts.push(length)
  return cuts
}

/** 0 if none gains enough. */
function bestCut({ counts, sums }: Runs, from: number, to: number, minGain: number): number {
  const count = (counts[to] as number) - (counts[from] as number)
  const mean = ((sums[to] as number) - (sums[from] as number)) / count
  let best = 0
  let bestGain = minGain
  for (let cut = from + 1; cut < to; cut++) {
    const before = (counts[cut] as number) - (counts[from] as number)
    const excess = (sums[cut] as number) - (sums[from] as number) - before * mean
    const gain = (excess * excess * count) / (before * (count - before))
    if (!(gain > bestGain)) continue
    best = cut
    bestGain = gain
  }
  return best
}
