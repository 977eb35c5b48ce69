import { groupBy } from '../../base/group-by.js'
import { DAY_MS, HOUR_MS } from '../limits.js'
import { periodOf } from '../roll-ups/ledger.js'
import type { Dialect } from '../store/sql.js'
import { addAmounts, addDurations, addErrors, addVolumes } from './fill-routes.js'
import { type Grid, gridOver, type Span, withStep } from './grid.js'
import type { Records } from './records.js'
import { orderReleases, type Release } from './releases.js'
import { createRoute, type Route } from './route.js'
import { findSlicings, type Slicing } from './slicing.js'
import { sumOf } from './statistics.js'

/** One service in one environment. */
export interface Source {
  routes: Route[]
  /** Oldest first. */
  releases: Release[]
}

export interface History {
  grid: Grid
  /** Coarser, since there are some twenty segments to a route. */
  segmentGrid: Grid
  /** Finer, since a burst of errors can be much shorter than a step. */
  errorGrid: Grid
  /** Finer still. The calls in one of its steps may all be those of one page view. */
  clusterGrid: Grid
  sources: Source[]
  slicings: Slicing[]
  isTruncated: boolean
}

const MAX_STEPS = 420
export const STEPS_A_SEGMENT_STEP = 2
const ERROR_STEPS_A_STEP = 12
export const CLUSTERS_AN_ERROR_STEP = 10
const MAX_ROUTES = 2000
const MAX_SLICED_ROUTES = 300
const MAX_RELEASES = 500

/** Past both of these, steps of an hour lose little, and let roll-ups stand in for the records. */
const MANY_RECORDS = 500_000
const MANY_HOURS_MS = 2 * DAY_MS

/** Gives `undefined` if the span holds no call. */
export async function readHistory(
  records: Records,
  dialect: Dialect,
  span: Span,
  mayCoarsen: boolean,
): Promise<History | undefined> {
  const rows = await records.routes(span, MAX_ROUTES + 1)
  if (!rows.length) return undefined
  const from = Math.min(...rows.map(({ firstTime }) => firstTime))
  const to = Math.max(...rows.map(({ lastTime }) => lastTime)) + 1
  const calls = sumOf(rows, (row) => row.records)
  const isHourly = mayCoarsen && calls > MANY_RECORDS && to - from > MANY_HOURS_MS && records.isRolledUp(span)
  const hours = Math.ceil((to - from) / HOUR_MS)
  const { stepMs } = gridOver({ from, to }, isHourly ? Math.min(MAX_STEPS, hours) : MAX_STEPS)
  const segmentStepMs = STEPS_A_SEGMENT_STEP * stepMs
  const segmentGrid = withStep({ from: periodOf(from, segmentStepMs), to }, segmentStepMs)
  const grid = withStep(segmentGrid, stepMs)
  const errorGrid = withStep(grid, grid.stepMs / ERROR_STEPS_A_STEP)
  const clusterGrid = withStep(grid, errorGrid.stepMs / CLUSTERS_AN_ERROR_STEP)
  const routes = new Map(rows.slice(0, MAX_ROUTES).map((row) => [row.id, createRoute(row, grid)]))
  const busiest = (count: number) => (rows.length > count ? [...routes.keys()].slice(0, count) : undefined)

  async function addSegments(slicing: Slicing) {
    const valueIds = slicing.isPartial ? [...slicing.segments.keys()] : undefined
    const durations = await records.slicedDurations(
      segmentGrid,
      slicing.name,
      busiest(MAX_SLICED_ROUTES),
      valueIds,
    )
    addDurations(routes, durations, slicing, segmentGrid)
  }

  async function addSlicings() {
    const slicings = await findSlicings(records, dialect, grid, calls)
    await Promise.all(slicings.map(addSegments))
    return slicings
  }

  const [releaseRows, slicings] = await Promise.all([
    records.values(grid, 'release', MAX_RELEASES),
    addSlicings(),
    records.amounts(grid, busiest(MAX_ROUTES)).then((cells) => addAmounts(routes, cells, grid)),
    records.volumes(grid, busiest(MAX_ROUTES)).then((cells) => addVolumes(routes, cells)),
    records.errors(clusterGrid, busiest(MAX_ROUTES)).then((cells) => addErrors(routes, cells)),
  ])
  const names = new Map(releaseRows.map(({ id, value }) => [id, value]))
  const bySource = groupBy(routes.values(), ({ place }) => JSON.stringify([place.service, place.environment]))
  const sources = [...bySource.values()].map((own) => {
    const volumes = own.map((route) => route.volumes)
    return { routes: own, releases: orderReleases(volumes, names, grid) }
  })
  return {
    grid,
    segmentGrid,
    errorGrid,
    clusterGrid,
    sources,
    slicings,
    isTruncated: rows.length > MAX_ROUTES,
  }
}
