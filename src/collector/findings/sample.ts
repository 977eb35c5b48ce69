import { DAY_MS, HOUR_MS } from '../limits.js'
import { AMOUNTS } from '../queries/amounts.js'
import { sliceOf } from '../queries/slices.js'
import { SAMPLED_CALLS_AN_HOUR } from '../roll-ups/samples.js'
import type { Condition, Dialect } from '../store/sql.js'
import type { Place, Segment } from './api.js'
import { type Grid, lengthOf, type Span, sameHoursBefore, stepsOf, timesOf, widened } from './grid.js'
import type { History } from './history.js'
import { kindOf, type Measure } from './records.js'
import type { Route } from './route.js'
import type { SingleCalls } from './single-calls.js'
import type { Slicing } from './slicing.js'
import { at, entryOf, sumOf } from './statistics.js'
import { precisionMs, type Suspect } from './suspect.js'

/** What every step after the screen needs. */
export interface Inquiry {
  singleCalls: SingleCalls
  dialect: Dialect
  history: History
  /** Whether estimates were asked for. */
  isApproximate: boolean
}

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

/** Single calls of a suspect's place. */
export interface Sample {
  /** From a little before the suspect began, to a little after it ended or to the end of its first day. */
  around: Call[]
  span: Span
  /** Calls from the same hours of earlier days, or else from just before. */
  reference: Call[]
  isSameHours: boolean
  /** How many routes and segments are numbered, and how many of the first are routes. */
  groups: number
  routes: number
}

/** A sample aims at so many of the suspect's own calls. Of all the place's it takes 4 times that, or more up to a bound. */
const WANTED_CALLS = { least: 150, most: 400 }
const MIN_SIZE_FACTOR = 4
const MAX_SIZE = 6000
const MIN_REFERENCE_DAYS = 3
const MAX_REFERENCE_DAYS = 7
const MAX_SLACK_MS = HOUR_MS / 2
const MAX_ERROR_SLACK_MS = 4 * HOUR_MS

export function whereOf(dialect: Dialect, place: Place, segment?: Segment): Condition[] {
  const { service, environment = '', dependency, method = '', route, operation = '' } = place
  const columns = {
    service,
    environment,
    dependency,
    ...(route !== undefined && { method, route, operation }),
  }
  return [
    ...Object.entries(columns).map(([name, value]): Condition => [name, '=', value]),
    ...(segment ? sliceOf(dialect, segment.name).where(segment.value) : []),
  ]
}

const KEPT_SAMPLES = 3

/** One incident makes several suspects of a place. They share a sample, if it is large enough for them. */
export function createSampler(inquiry: Inquiry): (suspect: Suspect) => Promise<Sample> {
  let latest: { drawnFor: Suspect; size: number; sample: Sample }[] = []
  return async (suspect) => {
    const { size, draw } = planSample(inquiry, suspect)
    const stepMs = precisionMs(inquiry.history, suspect)
    const isAlike = ({ place, from, to }: Suspect) =>
      place === suspect.place && Math.max(Math.abs(from - suspect.from), Math.abs(to - suspect.to)) <= stepMs
    const kept = latest.find((each) => each.size >= size && isAlike(each.drawnFor))
    if (kept) return kept.sample
    const sample = await draw()
    latest = [{ drawnFor: suspect, size, sample }, ...latest].slice(0, KEPT_SAMPLES)
    return sample
  }
}

/** A shift of twice the size shows as clearly in a quarter of the calls. Up to this one, the most are needed. */
const FAINT_SHIFT = 0.4

const wantedCallsOf = ({ shift = 0 }: Suspect) =>
  shift > FAINT_SHIFT
    ? Math.max(WANTED_CALLS.least, WANTED_CALLS.most * (FAINT_SHIFT / shift) ** 2)
    : WANTED_CALLS.most

function planSample(inquiry: Inquiry, suspect: Suspect) {
  const { grid } = inquiry.history
  /** Counts whole steps, so it errs on the high side. */
  const recordsIn = (spans: Span[]) =>
    sumOf(suspect.routes, ({ calls }) => calls.total(spans.map((each) => stepsOf(grid, each))).count)
  const likelyIn = (each: Span) =>
    (recordsIn([each]) * lengthOf(each)) / lengthOf(timesOf(grid, stepsOf(grid, each)))

  const wantedCalls = wantedCallsOf(suspect)
  const days = Math.ceil((lengthOf(suspect) / DAY_MS) * (wantedCalls / suspect.count))
  const examined = { from: suspect.from, to: Math.min(suspect.to, suspect.from + days * DAY_MS) }
  const stepMs = precisionMs(inquiry.history, suspect)
  const marginMs = Math.ceil(Math.max(2 * stepMs, Math.min(lengthOf(examined) / 3, 8 * grid.stepMs)))
  const span = {
    from: Math.floor(examined.from - marginMs),
    to: Math.ceil(examined.to < suspect.to ? examined.to : Math.min(examined.to + marginMs, grid.to)),
  }
  const size = Math.min(
    MAX_SIZE,
    Math.max(MIN_SIZE_FACTOR * wantedCalls, (wantedCalls * likelyIn(suspect)) / suspect.count),
  )

  // A short span on a quiet route has too few calls on other days, unless it takes in the hours around it.
  const wantedMs = (lengthOf(examined) * size) / (MIN_REFERENCE_DAYS * likelyIn(examined))
  const slackMs = suspect.measure === 'errors' ? MAX_ERROR_SLACK_MS : MAX_SLACK_MS
  const isShort = lengthOf(examined) + 2 * slackMs < DAY_MS / 2
  const hours = widened(
    examined,
    isShort ? Math.round(Math.min(slackMs, Math.max(0, wantedMs - lengthOf(examined)) / 2)) : 0,
  )
  const earlier = sameHoursBefore(grid, hours, MAX_REFERENCE_DAYS)
  while (earlier.length > MIN_REFERENCE_DAYS && sumOf(earlier.slice(0, -1), likelyIn) >= size) earlier.pop()
  const isSameHours = sumOf(earlier, likelyIn) >= Math.min(likelyIn(examined) / 2, wantedCalls)
  const before = { from: grid.from, to: suspect.from }
  const pieces = piecesOf(earlier)
  const isPlenty = lengthOf(hours) >= DAY_MS / 2 && sumOf(pieces, likelyIn) >= size
  const reference = !isSameHours ? [before] : isPlenty ? pieces : earlier

  const read = (spans: Span[]) => readCalls(inquiry, suspect, spans, size / sumOf(spans, likelyIn))
  async function draw(): Promise<Sample> {
    const [around, usual] = await Promise.all([read([span]), read(reference)])
    return { around, span, reference: usual, isSameHours, ...numberGroups([...usual, ...around]) }
  }
  return { size, draw }
}

/** Another piece of each span, so that together they have each hour once. A draw costs by the time that it covers. */
function piecesOf(spans: Span[]): Span[] {
  return spans.map((span, index) => {
    const edgeAt = (piece: number) => Math.round(span.to - (piece * lengthOf(span)) / spans.length)
    return { from: edgeAt(index + 1), to: edgeAt(index) }
  })
}

/** Each measure is fitted to the same groups, and numbers are far quicker to look up than objects. */
function numberGroups(calls: Call[]) {
  const numbers = new Map<number | Segment, number>()
  const next = () => numbers.size
  for (const { groups, routeId } of calls) groups.push(entryOf(numbers, routeId, next))
  const routes = numbers.size
  for (const { groups, segments } of calls)
    for (const segment of segments) groups.push(entryOf(numbers, segment, next))
  return { routes, groups: numbers.size }
}

/** How much of this share of some routes' calls the days' samples hold. */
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

async function readCalls(
  { singleCalls, dialect, history, isApproximate }: Inquiry,
  { place, measure, routes }: Suspect,
  spans: Span[],
  share: number,
) {
  const { slicings } = history
  const sqls = slicings.map(({ sql }) => sql)
  const amounts = AMOUNTS.filter((amount) => kindOf(amount) === kindOf(measure) && routes.some((route) => route.amounts.has(amount)))
  const where = whereOf(dialect, place)
  const isSampleEnough = sampledPart(history.grid, routes, spans, share) >= (isApproximate ? 0.5 : 0.9)
  const cells = await singleCalls.draw({ spans, where, isSampleEnough, share, amounts, sliceSqls: sqls })
  const { time, weight, route, release } = cells
  const sliced = slicings.map(({ segments }, index) => ({
    segments,
    ids: cells[`slice${index}`] as Float64Array,
  }))
  return toCalls({ time, weight, route, release }, sliced, cells).sort((a, b) => a.time - b.time)
}

function toCalls(
  { time, weight, route, release }: Record<'time' | 'weight' | 'route' | 'release', Float64Array>,
  sliced: { segments: Slicing['segments']; ids: Float64Array }[],
  measures: Call['measures'],
): Call[] {
  const calls: Call[] = []
  for (let row = 0; row < time.length; row++) {
    const segments: Segment[] = []
    for (const slicing of sliced) {
      const own = slicing.segments.get(at(slicing.ids, row))
      if (own) for (const segment of own) segments.push(segment)
    }
    calls.push({
      time: at(time, row),
      weight: at(weight, row),
      routeId: at(route, row),
      releaseId: at(release, row),
      segments,
      groups: [],
      measures,
      row,
    })
  }
  return calls
}
