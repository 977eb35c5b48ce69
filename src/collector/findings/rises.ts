import { contains, type Span } from './grid.js'
import { partition } from './partition.js'
import type { Runs } from './runs.js'
import { at, medianOfFirst, scratch } from './statistics.js'

/** Steps in which a series lay above what it had been. */
export interface Rise extends Span {
  shift: number
  /** The shift in standard errors. */
  score: number
  /** Whether it reaches the last step that has calls. */
  isOpen: boolean
}

export const MIN_FILLED_STEPS = 8

/** Fewer calls than this may be those of a page view or two. */
const MIN_RISE_CALLS = 25

/** A second rise counts as its own only once the first has lasted this many steps. Until then it is one ramp. */
const SETTLED_STEPS = 8

const [forLevels, forEarlier] = [scratch(), scratch()]

/** Finds where a series rose by at least `minShift`, and where it came back. */
export function findRises(runs: Runs, minShift: number, minScore: number): Rise[] {
  if (runs.length < MIN_FILLED_STEPS) return []
  const variance = runs.varianceOfOneCall()
  if (!hasUnusualRun(runs, 0.75 * minShift, (minScore - 0.5) ** 2 * variance)) return []
  return risesAt(partition(runs, variance), runs, minShift, minScore, variance).map((rise) => ({
    from: at(runs.steps, rise.from),
    to: at(runs.steps, rise.to - 1) + 1,
    shift: rise.shift,
    score: rise.score,
    isOpen: rise.to === runs.length,
  }))
}

function risesAt(edges: number[], runs: Runs, minShift: number, minScore: number, variance: number) {
  const { length } = runs
  const levels = forLevels(length)
  for (const [index, to] of edges.slice(1).entries()) {
    const from = edges[index] as number
    levels.fill(runs.mean(from, to), from, to)
  }

  const found: Omit<Rise, 'isOpen'>[] = []
  for (const from of edges.slice(1, -1)) {
    const outer = found.findLast((rise) => rise.to > from)
    if (outer && from - outer.from < SETTLED_STEPS) continue
    const since = Math.max(outer?.from ?? 0, from - Math.ceil(length / 6))
    const usual = usualLevel(levels, since, from, found)
    if (at(levels, from) - usual < minShift) continue

    const isBack = (edge: number) => at(levels, edge) - usual < (runs.mean(from, edge) - usual) / 2
    const to = edges.find((edge) => edge > from && edge < length && isBack(edge)) ?? length
    const shift = runs.mean(from, to) - usual
    const score = shift / Math.sqrt(variance * (1 / runs.count(from, to) + 1 / runs.count(since, from)))
    if (score >= minScore && runs.count(from, to) >= MIN_RISE_CALLS) found.push({ from, to, shift, score })
  }
  return found
}

/** The median of these levels, without those of the rises that are over. */
function usualLevel(levels: Float64Array, from: number, to: number, rises: Span[]): number {
  const over = rises.filter((rise) => rise.to <= to && rise.to > from)
  const earlier = forEarlier(to - from)
  let length = 0
  for (let index = from; index < to; index++) {
    if (!over.length || !over.some((rise) => contains(rise, index))) earlier[length++] = at(levels, index)
  }
  return length ? medianOfFirst(earlier, length) : at(levels, to - 1)
}

/** A quick look that spares most series the partition: whether any run differs this much from the rest. */
function hasUnusualRun({ counts, sums, length }: Runs, minShift: number, minGain: number): boolean {
  const all = counts[length] as number
  const mean = (sums[length] as number) / all
  for (let width = 1; width < length; width *= 2) {
    for (let to = length; to >= width; to -= (width + 3) >> 2) {
      const count = (counts[to] as number) - (counts[to - width] as number)
      const excess = (sums[to] as number) - (sums[to - width] as number) - count * mean
      // The run's shift is `excess / weight`. Most runs fail without that division.
      const weight = count - (count * count) / all
      if (excess * excess < minGain * weight || count < MIN_RISE_CALLS / 2) continue
      if (Math.abs(excess) >= minShift * weight) return true
    }
  }
  return false
}
