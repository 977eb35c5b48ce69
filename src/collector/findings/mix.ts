import { groupBy } from '../../base/group-by.js'
import type { Route } from './route.js'
import { addCells, Series } from './series.js'
import { scratch } from './statistics.js'

const ROUNDS = 3

/**
 * For each slice, the duration that a route's mix of users alone would give it in each step. A segment's own level
 * is its distance from the others at the same time, so that an incident that hits everyone is no part of it.
 */
export function mixesOf({ durationsBySegment }: Route, steps: number): Map<string, Series> {
  const mixes = new Map<string, Series>()
  for (const [name, entries] of groupBy(durationsBySegment, ([segment]) => segment.name)) {
    const parts = entries.map(([, series]) => series)
    mixes.set(name, mixOf(parts, steps))
  }
  return mixes
}

const [forSums, forCommon] = [scratch(), scratch()]

function mixOf(parts: Series[], steps: number): Series {
  const mix = new Series(steps)
  const [sums, common] = [forSums(steps).fill(0), forCommon(steps)]
  for (const part of parts) {
    addCells(mix.counts, part.counts)
    addCells(sums, part.sums)
  }
  for (let round = 0; round < ROUNDS && parts.length > 1; round++) {
    for (let step = 0; step < steps; step++)
      common[step] = ((sums[step] as number) - (mix.sums[step] as number)) / (mix.counts[step] || 1)
    mix.sums.fill(0)
    for (const part of parts) addCells(mix.sums, part.counts, distanceFrom(common, part))
  }
  return mix
}

function distanceFrom(levels: Float64Array, { counts, sums, steps }: Series): number {
  let count = 0
  let distance = 0
  for (let step = 0; step < steps; step++) {
    count += counts[step] as number
    distance += (sums[step] as number) - (counts[step] as number) * (levels[step] as number)
  }
  return distance / (count || 1)
}
