import { HOUR_MS } from '../limits.js'
import { AMOUNTS } from '../queries/amounts.js'
import { SAMPLED_CALLS_AN_HOUR } from '../roll-ups/samples.js'
import type { Segment } from './api.js'
import { type Grid, type Span, stepsOf } from './grid.js'
import { type Inquiry, whereOf } from './inquiry.js'
import { kindOf, type Measure } from './records.js'
import type { Route } from './route.js'
import type { Slicing } from './slicing.js'
import { at } from './statistics.js'
import type { Suspect } from './suspect.js'

export interface Call {
  time: number
  weight: number
  routeId: number
  releaseId: number
  segments: Segment[]
  /** The sample's numbers for its route, and then for each of its segments. */
  groups: number[]
  /** Of all calls that were drawn with it: the logarithms of amounts, or 1 or 0 for `errors`. NaN stands for none. */
  measures: Partial<Record<Measure, Float64Array>>
  /** Its place in those. */
  row: number
}

/**
 * A share of the calls of a suspect's place, in order of time. A small segment needs a large share, but the other calls
 * do not, so one of those stands for `othersAtOnce`.
 */
export async function readCalls(
  { singleCalls, dialect, history, isApproximate }: Inquiry,
  { place, measure, routes, segment }: Suspect,
  spans: Span[],
  share: number,
  othersAtOnce: number,
): Promise<Call[]> {
  const { slicings } = history
  const cells = await singleCalls.draw({
    spans,
    where: whereOf(dialect, place),
    isSampleEnough: sampledPart(history.grid, routes, spans, share) >= (isApproximate ? 0.5 : 0.9),
    share,
    amounts: AMOUNTS.filter(
      (amount) => kindOf(amount) === kindOf(measure) && routes.some(({ amounts }) => amounts.has(amount)),
    ),
    sliceSqls: slicings.map(({ sql }) => sql),
  })
  const { time, weight, route, release, draw } = cells
  const sliced = slicings.map(({ segments }, index) => ({
    segments,
    ids: cells[`slice${index}`] as Float64Array,
  }))
  const own = sliced.find(({ segments }) =>
    [...segments.values()].some((some) => some.some((each) => each === segment)),
  )

  const calls: Call[] = []
  for (let row = 0; row < time.length; row++) {
    const isOther = segment && own && !own.segments.get(at(own.ids, row))?.includes(segment)
    if (isOther && at(draw, row) % othersAtOnce) continue
    calls.push({
      time: at(time, row),
      weight: at(weight, row) * (isOther ? othersAtOnce : 1),
      routeId: at(route, row),
      releaseId: at(release, row),
      segments: segmentsAt(sliced, row),
      groups: [],
      measures: cells,
      row,
    })
  }
  return calls.sort((a, b) => a.time - b.time)
}

function segmentsAt(sliced: { segments: Slicing['segments']; ids: Float64Array }[], row: number): Segment[] {
  const all: Segment[] = []
  for (const { segments, ids } of sliced) {
    const own = segments.get(at(ids, row))
    if (own) for (const segment of own) all.push(segment)
  }
  return all
}

/** How much of this share of some routes' calls the samples hold. */
function sampledPart(grid: Grid, routes: Route[], spans: Span[], share: number): number {
  const keptAStep = (SAMPLED_CALLS_AN_HOUR * grid.stepMs) / HOUR_MS
  let [wanted, kept] = [0, 0]
  for (const { from, to } of spans.map((span) => stepsOf(grid, span))) {
    for (const { calls } of routes) {
      for (const count of calls.counts.subarray(from, to)) {
        wanted += Math.min(1, share) * count
        kept += Math.min(Math.min(1, share) * count, keptAStep)
      }
    }
  }
  return kept / wanted
}
