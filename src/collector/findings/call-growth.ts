import { groupBy } from '../../base/group-by.js'
import { DAY_MS } from '../limits.js'
import { type Grid, timeOf } from './grid.js'
import type { Source } from './history.js'
import { addVolume, callsAt, type Release } from './releases.js'
import type { Route } from './route.js'
import { at, entryOf, median, shareScore, sumOf } from './statistics.js'
import type { Incident } from './suspect.js'
import { MIN_CALLS_RATIO, MIN_SCORE } from './thresholds.js'

/** A route needs this many calls in the earlier releases. With fewer it is new, which is no fault. */
const MIN_CALLS = 10
const BASELINE_RELEASES = 3

/** A release with under this share of the calls that the others typically have was never deployed. */
const MIN_RELEASE_SHARE = 0.01
const MAX_STRETCHES = 8
const CALLS_A_STRETCH = 40

/** Finds routes that a release calls far more often than earlier ones did, relative to the service's other routes. */
export function findCallGrowth(source: Source, grid: Grid): Incident[] {
  const sizes = new Map(source.releases.map((release) => [release, sumOf(release.calls, Number)]))
  const sizeOf = (release: Release) => sizes.get(release) ?? 0
  const least = MIN_RELEASE_SHARE * median(source.releases.map(sizeOf))
  const releases = source.releases.filter((release) => sizeOf(release) >= least)
  const totals = new Map(
    releases.map((release) => [
      release,
      source.routes.map(({ volumes }) => sumOf(volumes.get(release.id)?.weights ?? [], Number)),
    ]),
  )
  const callsOf = (route: number, some: Release[]) => sumOf(some, (each) => totals.get(each)?.[route] ?? 0)

  const knownRatios = new Map<string, number[]>()
  /** The median of the busiest other routes stands for the number of users, whatever one of them does. */
  function growthOf(route: number, before: Release[], after: Release): number {
    const ratioOf = (each: number) => callsOf(each, [after]) / callsOf(each, before)
    const ratios = entryOf(knownRatios, [...before, after].map(({ id }) => id).join(), () =>
      source.routes.slice(0, 25).map((_, each) => (callsOf(each, before) >= MIN_CALLS ? ratioOf(each) : 0)),
    )
    return ratioOf(route) / median(ratios.filter((ratio, each) => each !== route && ratio > 0))
  }

  return source.routes.flatMap((route, rank) => {
    const incidents: Incident[] = []
    const { sum, count } = route.calls.total()
    const faulty = new Set<Release>()
    for (const [index, release] of releases.entries()) {
      if (!release.name || faulty.has(release)) continue
      const earlier = releases.slice(0, index).filter((each) => !faulty.has(each))
      const baseline = earlier.slice(-BASELINE_RELEASES)
      const [usual, calls] = [callsOf(rank, baseline), callsOf(rank, [release])]
      if (usual < MIN_CALLS) continue
      const growth = growthOf(rank, baseline, release)
      if (!(growth >= MIN_CALLS_RATIO)) continue
      // Repeated calls come in bunches, each of which is only one piece of evidence.
      const bunch = (growth * sum) / count
      const [usualAll, all] = [sumOf(baseline, sizeOf), sizeOf(release)]
      if (shareScore(usual / bunch, usualAll / bunch, calls / bunch, all / bunch) < MIN_SCORE) continue
      // With a single other route, that one may have fallen instead.
      const pace = paceOf(calls, [release], releases) / paceOf(usual, baseline, releases)
      if (source.routes.length < 3 && pace < MIN_CALLS_RATIO) continue
      if (!followsRelease(route, release, baseline, grid)) continue

      const later = releases.slice(index + 1)
      const fix = later.find(
        (each) =>
          growthOf(rank, baseline, each) < Math.sqrt(growth) && sizeOf(each) * usual >= MIN_CALLS * usualAll,
      )
      const own = [release, ...later.slice(0, fix ? later.indexOf(fix) : undefined)]
      for (const each of own) faulty.add(each)
      const after = (100 * calls) / (all - calls)
      const end = endOf(own, releases, grid)
      incidents.push({
        source,
        place: route.place,
        routes: [route],
        kind: 'calls',
        release: release.name,
        from: release.from,
        to: end === undefined ? grid.to : Math.min(end, fix?.from ?? end),
        isOpen: end === undefined,
        before: after / growth,
        after,
        alsoIn: [],
      })
    }
    return incidents
  })
}

/**
 * A crowd on one page, or a job that runs each night, also raises a route's share. A release's doing shows all
 * through that release, but neither at the end of the one before, nor beside it, nor in the same hours a day earlier.
 */
function followsRelease(route: Route, release: Release, baseline: Release[], grid: Grid): boolean {
  const cellsOf = (some: Release[]) => {
    const own = new Float64Array(grid.steps)
    for (const volume of some.flatMap(({ id }) => route.volumes.get(id) ?? [])) addVolume(own, volume)
    const cells = Array.from(own, (calls, step) => ({ step, own: calls, all: callsAt(some, step) }))
    return cells.filter(({ all }) => all > 0)
  }
  type Cells = ReturnType<typeof cellsOf>
  const oddsOf = (cells: Cells) => sumOf(cells, ({ own }) => own) / sumOf(cells, ({ own, all }) => all - own)
  const [before, after] = [cellsOf(baseline), cellsOf([release])]
  const midway = Math.sqrt(oddsOf(before) * oddsOf(after))

  /** Cut by the other routes' calls, into stretches in which the route would have had enough of its own. */
  function stretchesOf(cells: Cells): Cells[] {
    const others = sumOf(cells, ({ own, all }) => all - own)
    const count = Math.min(MAX_STRETCHES, Math.ceil((others * oddsOf(before)) / CALLS_A_STRETCH))
    let passed = 0
    const stretches = groupBy(cells, ({ own, all }) => {
      passed += all - own
      return Math.min(count - 1, Math.floor(((passed - (all - own) / 2) / others) * count))
    })
    return [...stretches.values()]
  }
  const isHigh = stretchesOf(after).map((cells) => oddsOf(cells) > midway)
  if (!isHigh[0] || isHigh.filter(Boolean).length < 0.75 * isHigh.length) return false

  const isDuring = (step: number) => (release.calls[step] ?? 0) > 0
  const witnesses = [
    stretchesOf(cellsOf(baseline.slice(-1))).at(-1) ?? [],
    before.filter(({ step }) => isDuring(step)),
    before.filter(({ step }) => isDuring(step + DAY_MS / grid.stepMs)),
  ]
  const isTelling = (cells: Cells) => sumOf(cells, ({ own }) => own) >= 2 * MIN_CALLS
  return !witnesses.some((cells) => isTelling(cells) && oddsOf(cells) > midway)
}

/** When these releases fell to half of their greatest share of the calls, unless they have not yet. */
function endOf(own: Release[], releases: Release[], grid: Grid): number | undefined {
  const shares = Float64Array.from(
    { length: grid.steps },
    (_, step) => callsAt(own, step) / callsAt(releases, step),
  )
  const half = Math.max(...shares.map((share) => share || 0)) / 2
  const last = shares.findLastIndex((share) => share >= half)
  return shares.some((_, step) => step > last && at(shares, step) < half) ? timeOf(grid, last + 1) : undefined
}

/** Calls a step, had these releases had all of the users. */
const paceOf = (calls: number, some: Release[], releases: Release[]) =>
  calls / sumOf(releases[0]?.calls.keys() ?? [], (step) => callsAt(some, step) / callsAt(releases, step) || 0)
