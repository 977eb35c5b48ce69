import { DAY_MS } from '../limits.js'
import type { Amount } from '../queries/amounts.js'
import type { Segment } from './api.js'
import { type Grid, lengthOf, type Span, sameHoursBefore, stepsOf } from './grid.js'
import type { History } from './history.js'
import { pool, type Series } from './series.js'
import type { Target } from './suspect.js'

const REFERENCE_DAYS = 3

/** One measure of a target, route by route and as one. Segments have only their durations. */
export function seriesOf(history: History, { routes }: Target, measure: Amount, segment?: Segment) {
  const grid = segment ? history.segmentGrid : history.grid
  const parts = routes.flatMap(
    (route) => (segment ? route.durationsBySegment.get(segment) : route.amounts.get(measure)) ?? [],
  )
  return { grid, parts, series: parts.length === 1 ? (parts[0] as Series) : pool(parts, grid.steps) }
}

/** Compares a span with the same hours of earlier days, or else with all that came before. */
export function shiftIn(grid: Grid, span: Span): (series: Series) => number {
  const firstDay = { from: span.from, to: span.from + Math.min(lengthOf(span), DAY_MS) }
  const earlier = sameHoursBefore(grid, firstDay, REFERENCE_DAYS)
  const reference = (earlier.length ? earlier : [{ from: grid.from, to: span.from }]).map((each) =>
    stepsOf(grid, each),
  )
  const during = [stepsOf(grid, span)]
  return (series) => series.total(during).mean - series.total(reference).mean
}
