import type { Grid } from './grid.js'
import { at, sumOf } from './statistics.js'

/** The calls of one route in one release, as lists with an entry or more for each step that has any. */
export interface Volume {
  steps: number[]
  weights: number[]
  /** The time of each entry's first call. */
  firstTimes: number[]
}

/** Adds the calls to those of each step. */
export function addVolume(calls: Float64Array, { steps, weights }: Volume): void {
  for (let entry = 0; entry < steps.length; entry++) {
    const step = steps[entry] as number
    calls[step] = at(calls, step) + (weights[entry] as number)
  }
}

export interface Release {
  id: number
  /** Empty for calls that name no release. */
  name: string
  /** When its traffic began. */
  from: number
  /** Its calls in each step. */
  calls: Float64Array
}

/** A step with less than this share of a release's busiest one holds strays, such as a developer's own calls. */
const STRAY_SHARE = 0.02

/** The releases of one service, oldest first. */
export function orderReleases(
  volumes: Map<number, Volume>[],
  names: Map<number, string>,
  grid: Grid,
): Release[] {
  const ids = new Set(volumes.flatMap((ofRoute) => [...ofRoute.keys()]))
  return [...ids]
    .filter((id) => names.has(id))
    .map((id) => {
      const own = volumes.flatMap((ofRoute) => ofRoute.get(id) ?? [])
      const calls = new Float64Array(grid.steps)
      for (const volume of own) addVolume(calls, volume)
      const least = STRAY_SHARE * Math.max(...calls)
      let firstStep = calls.findIndex((count) => count >= least)
      // Traffic that runs on unbroken from an earlier step began there, however thinly.
      while (firstStep > 0 && at(calls, firstStep - 1) > 0) firstStep--
      const firstTimes = own.flatMap(({ steps, firstTimes }) =>
        firstTimes.filter((_, entry) => steps[entry] === firstStep),
      )
      const from = firstTimes.reduce((earliest, time) => Math.min(earliest, time), grid.to)
      return { id, name: names.get(id) ?? '', from, calls }
    })
    .sort((a, b) => a.from - b.from)
}

export const callsAt = (releases: Release[], step: number) => sumOf(releases, ({ calls }) => calls[step] ?? 0)
