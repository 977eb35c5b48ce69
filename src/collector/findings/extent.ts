import { type Grid, lengthOf, overlapOf, type Span, stepsOf, timesOf } from './grid.js'
import type { History } from './history.js'
import { type Inquiry, whereOf } from './inquiry.js'
import type { Weighed } from './merge.js'
import type { Route } from './route.js'
import type { Series } from './series.js'
import { sumOf } from './statistics.js'
import type { Incident } from './suspect.js'

// How many calls an incident hit. What the totals tell is enough to rank it, and costs no query.

/** A span of this many steps has its edges in few enough of them for the totals to give a close estimate. */
const MIN_TELLING_STEPS = 12

export const isToldByTotals = ({ history, isApproximate }: Inquiry, incident: Incident) =>
  !incident.measure ||
  (isApproximate &&
    incident.kind !== 'errors' &&
    lengthOf(incident) >= MIN_TELLING_STEPS * history.grid.stepMs)

export async function countCalls(inquiry: Inquiry, members: Weighed[]): Promise<number> {
  const told = members.filter((member) => isToldByTotals(inquiry, member))
  const asked = members
    .filter((member) => !told.includes(member))
    .flatMap(({ measure, place, segment, from, to }) =>
      measure ? { measure, where: whereOf(inquiry.dialect, place, segment), from, to } : [],
    )
  return sumOf(told, ({ calls }) => calls) + (asked.length ? await inquiry.singleCalls.count(asked) : 0)
}

/** The records that have the incident's measure, in its place, segment and time. */
export const likelyRecords = (history: History, incident: Incident) =>
  sumOf(incident.routes, (route) => recordsOf(history, incident, route))

export function likelyCalls(history: History, incident: Incident): number {
  const steps = [stepsOf(history.grid, incident)]
  if (!incident.measure) return sumOf(incident.routes, ({ calls }) => calls.total(steps).sum)
  const calls = sumOf(incident.routes, (route) => {
    const { count, mean: callsARecord } = route.calls.total(steps)
    return count && callsARecord * recordsOf(history, incident, route)
  })
  return incident.kind === 'errors' ? calls * incident.after : calls
}

function recordsOf({ grid, segmentGrid }: History, incident: Incident, route: Route): number {
  const { measure, segment } = incident
  const series = !measure || measure === 'errors' ? route.calls : route.amounts.get(measure)
  const all = countIn(grid, series, incident)
  if (!segment) return all
  const answers = countIn(grid, route.amounts.get('durationMs'), incident)
  return answers && (all * countIn(segmentGrid, route.durationsBySegment.get(segment), incident)) / answers
}

/** Of the first and the last step, it takes the part that the span covers. */
function countIn(grid: Grid, series: Series | undefined, span: Span): number {
  const { from, to } = stepsOf(grid, span)
  let count = 0
  for (let step = from; step < to; step++) {
    const times = timesOf(grid, { from: step, to: step + 1 })
    count += ((series?.counts[step] ?? 0) * overlapOf(times, span)) / lengthOf(times)
  }
  return count
}
