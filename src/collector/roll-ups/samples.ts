import { sumOf } from '../findings/statistics.js'
import { DAY_MS, HOUR_MS } from '../limits.js'
import { stepSql } from '../queries/numbers.js'
import { amongNumbers, type Condition, type Dialect, DRAWS, drawSql, type Query } from '../store/sql.js'
import type { Store } from '../store/store.js'
import { hullOf, type Span, touches, within } from './coverage.js'
import { type Build, type Ledger, periodOf } from './ledger.js'

// Naming a cause takes single calls. A busy day's build keeps some of each route, release and hour, so that the
// cost of drawing them does not grow with the traffic. Until the day is over, its hours' builds do. They are records,
// and expire with the others.

export const SAMPLED_CALLS_AN_HOUR = 100

/** A period with fewer is read about as quickly as its sample would be. */
const MIN_RECORDS = 20_000

/** An hour's sample is read for this long, by when its day has one. It is removed a while later. */
export const HOUR_SAMPLE_LIFE_MS = DAY_MS + 6 * HOUR_MS

const endOf = ({ time, periodMs }: Build) => time + periodMs

export async function writeSample(store: Store, build: Build): Promise<void> {
  const isOfThisDay = periodOf(build.time, DAY_MS) === periodOf(build.storedBefore, DAY_MS)
  const isDue = endOf(build) <= build.storedBefore && (build.periodMs === DAY_MS || isOfThisDay)
  if (!store.keepSample || !isDue || build.records < MIN_RECORDS) return
  const where = within({ from: build.time, to: endOf(build) })
  await store.keepSample({ buildId: build.id, where, callsAnHour: SAMPLED_CALLS_AN_HOUR })
  build.hasSample = true
}

/** A sample that lacks more than this share of its period's calls waits for the next sweep. */
const MAX_MISSING_SHARE = 0.01

/** The builds whose samples can stand in for their records. No two overlap. */
export async function findSampled(store: Store, ledger: Ledger, span: Span, now: number): Promise<Build[]> {
  const hours = [...ledger.hours.values()].filter(
    ({ time }) => time > now - HOUR_SAMPLE_LIFE_MS && !ledger.days.has(periodOf(time, DAY_MS)),
  )
  const builds = [...ledger.days.values(), ...hours].filter(
    (build) => build.hasSample && touches(build, span),
  )
  if (!builds.length) return []
  const late = await store.select<{ hour: number; records: number }>({
    from: 'requests',
    where: [['storedAt', '>=', ledger.storedBefore], ...within(span)],
    groups: { hour: stepSql(HOUR_MS) },
    values: { records: 'count(*)' },
  })
  const missingIn = (build: Build) =>
    sumOf(late, ({ hour, records }) => (periodOf(hour, build.periodMs) === build.time ? records : 0))
  return builds.filter((build) => missingIn(build) <= MAX_MISSING_SHARE * build.records)
}

/** One place to read calls from. */
export interface CallSource extends Pick<Query, 'from'> {
  where: Condition[]
  /** SQL for a call's draw, a number below `DRAWS`. */
  draw: string
  /** SQL for the draw below which all calls like this one are here. */
  keptDraws: string
}

/** Where the calls of these spans are read: in the samples of these builds, and else in the records. */
export function callSources(dialect: Dialect, spans: Span[], sampled: Build[]): CallSource[] {
  const used = sampled
    .filter((build) => spans.some((span) => touches(build, span)))
    .sort((a, b) => a.time - b.time)
  // A store skips rows for each plain span, but not for a list of them.
  const sources = spans
    .flatMap((span) => outside(span, used))
    .map(
      (rest): CallSource => ({
        from: 'requests',
        where: within(rest),
        draw: drawSql(dialect),
        keptDraws: `${DRAWS}`,
      }),
    )
  if (!used.length) return sources
  const where = [
    ...within(hullOf(spans)),
    ...(spans.length > 1 ? [{ anyOf: spans.map(within) }] : []),
    amongNumbers(
      'buildId',
      used.map(({ id }) => id),
    ),
  ]
  return [{ from: 'request_samples', where, draw: 'draw', keptDraws: 'keptDraws' }, ...sources]
}

/** `builds` are oldest first. */
function outside(span: Span, builds: Build[]): Span[] {
  if (!builds.length) return [span]
  const rests: Span[] = []
  let { from } = span
  for (const build of builds) {
    rests.push({ from, to: Math.min(build.time, span.to) })
    from = Math.max(from, endOf(build))
  }
  return [...rests, { from, to: span.to }].filter((rest) => rest.from < rest.to)
}
