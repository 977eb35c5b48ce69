import type { Amount } from '../queries/amounts.js'
import type { Place, Segment } from './api.js'
import type { Grid } from './grid.js'
import type { RouteRow } from './records.js'
import type { Volume } from './releases.js'
import { Series } from './series.js'

/** One route of one service, step by step. */
export interface Route {
  id: number
  place: Place
  /** Counts are records, and sums the calls that they stand for. */
  calls: Series
  /** By the release's id. */
  volumes: Map<number, Volume>
  amounts: Map<Amount, Series>
  /** By the step of `segmentGrid`. */
  durationsBySegment: Map<Segment, Series>
  /** Failed calls, with an entry or more for each step of `clusterGrid` that has any. */
  errors: { clusters: number[]; weights: number[] }
}

export function createRoute(row: RouteRow, grid: Grid): Route {
  const { service, dependency, method, route } = row
  const [environment, operation] = [row.environment || undefined, row.operation || undefined]
  return {
    id: row.id,
    place: { service, environment, dependency, method, route, operation },
    calls: new Series(grid.steps),
    volumes: new Map(),
    amounts: new Map(),
    durationsBySegment: new Map(),
    errors: { clusters: [], weights: [] },
  }
}
