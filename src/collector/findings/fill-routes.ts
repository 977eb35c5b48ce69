import { AMOUNTS } from '../queries/amounts.js'
import { addCourse } from '../roll-ups/courses.js'
import type { Grid } from './grid.js'
import type { Records } from './records.js'
import type { Volume } from './releases.js'
import type { Route } from './route.js'
import { addCells, Series } from './series.js'
import type { Slicing } from './slicing.js'
import { asIndex, at, entryOf } from './statistics.js'

// Sorts the store's rows, of which there are some hundred thousand, into the series of their routes.

type Routes = Map<number, Route>
type Answer<Name extends keyof Records> = Awaited<ReturnType<Records[Name]>>

const newVolume = (): Volume => ({ steps: [], weights: [], firstTimes: [] })

export function addVolumes(routes: Routes, cells: Answer<'volumes'>): void {
  for (let row = 0; row < cells.route.length; row++) {
    const route = routes.get(at(cells.route, row))
    if (!route) continue
    const step = asIndex(at(cells.step, row))
    route.calls.add(step, at(cells.records, row), at(cells.weight, row))
    const volume = entryOf(route.volumes, at(cells.release, row), newVolume)
    volume.steps.push(step)
    volume.weights.push(at(cells.weight, row))
    volume.firstTimes.push(at(cells.firstTime, row))
  }
}

export function addErrors(routes: Routes, { route, step, weight }: Answer<'errors'>): void {
  for (let row = 0; row < route.length; row++) {
    const errors = routes.get(at(route, row))?.errors
    errors?.clusters.push(asIndex(at(step, row)))
    errors?.weights.push(at(weight, row))
  }
}

export function addAmounts(routes: Routes, cells: Answer<'amounts'>, { steps }: Grid): void {
  const all = [...routes.values()]
  const ranks = new Map(all.map(({ id }, rank) => [id, rank]))
  const owners = cells.route.map((id) => ranks.get(id) ?? all.length)
  for (const amount of AMOUNTS) {
    const series = seriesByOwner(owners, cells.step, cells[`${amount}Count`], cells[`${amount}Sum`], steps)
    for (const [rank, own] of series.entries()) if (own) all[rank]?.amounts.set(amount, own)
  }
}

export function addDurations(
  routes: Routes,
  { courses, cells }: Answer<'slicedDurations'>,
  { segments }: Slicing,
  grid: Grid,
): void {
  const pairs: { routeId: number; valueId: number }[] = []
  const numbers = new Map<number, number>()
  function numberOf(routeId: number, valueId: number): number {
    // The sum of two hashes is one too.
    const known = numbers.get(routeId + valueId)
    if (known !== undefined) return known
    numbers.set(routeId + valueId, pairs.length)
    return pairs.push({ routeId, valueId }) - 1
  }
  const owners = cells.route.map((routeId, row) => numberOf(routeId, at(cells.value, row)))
  const series = seriesByOwner(owners, cells.step, cells.durationMsCount, cells.durationMsSum, grid.steps)
  for (const { route, value, course } of courses) {
    const pair = numberOf(route, value)
    series[pair] ??= new Series(grid.steps)
    addCourse(series[pair], course, grid)
  }

  for (const [pair, { routeId, valueId }] of pairs.entries()) {
    const [own, bySegment] = [series[pair], routes.get(routeId)?.durationsBySegment]
    const ofValue = segments.get(valueId)
    if (!own || !bySegment || !ofValue) continue
    for (const segment of ofValue) {
      // A whole set of tags puts its calls into several segments, which cannot share a series.
      const target: Series = entryOf(bySegment, segment, () =>
        ofValue.length > 1 ? new Series(grid.steps) : own,
      )
      if (target === own) continue
      addCells(target.counts, own.counts)
      addCells(target.sums, own.sums)
    }
  }
}

/** Each row's `owner` is the index of its series. */
function seriesByOwner(
  owners: Float64Array,
  rowSteps: Float64Array,
  counts: Float64Array,
  sums: Float64Array,
  steps: number,
): (Series | undefined)[] {
  const all: (Series | undefined)[] = []
  for (let row = 0; row < owners.length; row++) {
    // A tally may hold only failures, and then has no sum.
    if (!counts[row]) continue
    const owner = asIndex(at(owners, row))
    while (all.length <= owner) all.push(undefined)
    all[owner] ??= new Series(steps)
    all[owner].add(at(rowSteps, row), at(counts, row), at(sums, row))
  }
  return all
}
