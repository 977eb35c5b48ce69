import { DAY_MS, HOUR_MS } from '../limits.js'
import type { Segment } from './api.js'
import { type Call, readCalls } from './calls.js'
import { lengthOf, type Span, sameHoursBefore, stepsOf, timesOf, widened } from './grid.js'
import type { Inquiry } from './inquiry.js'
import { entryOf, sumOf } from './statistics.js'
import { precisionMs, type Suspect } from './suspect.js'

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

/** A sample aims at so many of the suspect's own calls, and at 4 times that of all the place's. It draws up to a bound for that. */
const WANTED_CALLS = { least: 150, most: 400 }
const MIN_SIZE_FACTOR = 4
const MAX_SIZE = 6000
const MIN_REFERENCE_DAYS = 3
const MAX_REFERENCE_DAYS = 7
const MAX_SLACK_MS = HOUR_MS / 2
const MAX_ERROR_SLACK_MS = 4 * HOUR_MS

const KEPT_SAMPLES = 3

/** One incident makes several suspects of a place. They share a sample, if it is large enough for them. */
export function createSampler(inquiry: Inquiry): (suspect: Suspect) => Promise<Sample> {
  let latest: { drawnFor: Suspect; size: number; sample: Sample }[] = []
  return async (suspect) => {
    const { size, draw } = planSample(inquiry, suspect)
    const stepMs = precisionMs(inquiry.history, suspect)
    const isAlike = ({ place, segment, from, to }: Suspect) =>
      place === suspect.place &&
      (!segment || segment === suspect.segment) &&
      Math.max(Math.abs(from - suspect.from), Math.abs(to - suspect.to)) <= stepMs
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

  const othersAtOnce = suspect.segment ? Math.max(1, Math.floor(size / (MIN_SIZE_FACTOR * wantedCalls))) : 1
  const read = (spans: Span[]) =>
    readCalls(inquiry, suspect, spans, size / sumOf(spans, likelyIn), othersAtOnce)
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
