import { HOUR_MS } from '../limits.js'
import type { Finding } from './api.js'
import { countCalls, isToldByTotals, likelyRecords } from './extent.js'
import { type Grid, gridOver, lengthOf, stepsOf, timeOf } from './grid.js'
import { type Inquiry, whereOf } from './inquiry.js'
import type { Merged, Weighed } from './merge.js'
import { callsAt } from './releases.js'
import { Series } from './series.js'
import { at, sumOf } from './statistics.js'

const MAX_POINTS = 72

export type Chart = Pick<Finding, 'series' | 'calls'>

/** An estimated amount takes about this many calls a point. Errors are too rare for that. */
const CALLS_A_POINT = 200

/** The lead's measure before, during and after the incident, and the calls that all members affected. */
export async function chartOf(inquiry: Inquiry, { lead, others }: Merged): Promise<Chart> {
  const [chart, ofOthers] = await Promise.all([chartOfOne(inquiry, lead), countCalls(inquiry, others)])
  const ofLead = isToldByTotals(inquiry, lead) ? lead.calls : chart.calls
  return { ...chart, calls: Math.round(ofLead + ofOthers) }
}

async function chartOfOne(inquiry: Inquiry, incident: Weighed): Promise<Chart> {
  const { singleCalls, dialect, history, isApproximate } = inquiry
  const { measure, place, segment } = incident
  const from = Math.max(history.grid.from, incident.from - 2 * lengthOf(incident))
  const span = { from, to: Math.min(history.grid.to, incident.to + lengthOf(incident)) }
  const grid = gridOver(span, MAX_POINTS)
  if (!measure) return chartOfCalls(history.grid, incident, grid)

  // From a sample the calls are an estimate, and a short step would have too few.
  const isSampleEnough = isApproximate && grid.stepMs >= HOUR_MS / 2
  const wanted = (CALLS_A_POINT * lengthOf(incident)) / grid.stepMs
  const share = measure === 'errors' ? 1 : wanted / likelyRecords(history, incident)
  const where = whereOf(dialect, place, segment)
  const cells = await singleCalls.chart(grid, { where, isSampleEnough, share }, measure, incident)
  const series = new Series(grid.steps)
  for (const [row, step] of cells.step.entries()) series.add(step, at(cells.weight, row), at(cells.sum, row))
  const points = Array.from(series.filledSteps(), (step) => {
    const mean = at(series.sums, step) / at(series.counts, step)
    return { time: timeOf(grid, step), value: measure === 'errors' ? mean : Math.expm1(mean) }
  })
  const calls = sumOf(cells.affected, (affected) => affected || 0)
  return toChart(grid, points, calls)
}

function chartOfCalls(grid: Grid, incident: Weighed, wanted: Grid): Chart {
  const stepsAPoint = Math.ceil(wanted.stepMs / grid.stepMs)
  const ownAt = (step: number) => sumOf(incident.routes, ({ calls }) => calls.sums[step] ?? 0)
  const shown = stepsOf(grid, wanted)
  const points = []
  for (let first = shown.from; first < shown.to; first += stepsAPoint) {
    const steps = Array.from({ length: stepsAPoint }, (_, offset) => first + offset)
    const own = sumOf(steps, ownAt)
    const all = sumOf(steps, (step) => callsAt(incident.source.releases, step))
    points.push({ time: timeOf(grid, first), value: (100 * own) / (all - own) })
  }
  return toChart(
    { ...wanted, from: timeOf(grid, shown.from), stepMs: stepsAPoint * grid.stepMs },
    points,
    incident.calls,
  )
}

function toChart({ from, to, stepMs }: Grid, all: Finding['series']['points'], calls: number): Chart {
  const points = all
    .filter(({ value }) => Number.isFinite(value))
    .map(({ time, value }) => ({ time, value: rounded(value) }))
    .sort((a, b) => a.time - b.time)
  return { series: { from, to, stepMs, points }, calls }
}

/** An estimate has no more digits than these. */
export const rounded = (value: number) => Number(value.toPrecision(3))
