import type { Phases } from '../../wire/records.js'
import type { RouteChange, RouteKey } from '../api.js'
import { PHASES } from '../ingest/fields.js'
import { tidy } from './numbers.js'
import type { Summary } from './request-stats.js'

export const MIN_SAMPLES = 20
/** With fewer, a handful of calls decides the 95th percentile. */
const MIN_TAIL_SAMPLES = 100

/** A change must pass all three: too small to matter is as unhelpful as too small to tell from chance. */
const MIN_CHANGE_MS = 5
const MIN_CHANGE_SHARE = 0.05
const MIN_STANDARD_ERRORS = 3

/** A phase is named only if it accounts for this share of the change. */
const MIN_PHASE_SHARE = 1 / 3

type Side = Summary<unknown>

/** Each percentile with the two around it that show how densely calls lie there. */
const MEDIAN = { percentile: 'p50Ms', level: 0.5, below: 0.25, above: 0.75, minSamples: MIN_SAMPLES } as const
const TAIL = {
  percentile: 'p95Ms',
  level: 0.95,
  below: 0.91,
  above: 0.99,
  minSamples: MIN_TAIL_SAMPLES,
} as const
type Test = typeof MEDIAN | typeof TAIL

/** Whether a route changed between two releases, and in which phase. */
export function judge(baseline?: Side, candidate?: Side): Omit<RouteChange, keyof RouteKey> {
  const sides = { baseline: baseline?.stats, candidate: candidate?.stats }
  if (!baseline || !candidate) return { ...sides, verdict: 'too-few-samples', percentile: 'p50Ms' }
  const samples = Math.min(baseline.samples, candidate.samples)
  const changeAt = ({ level }: Test) => tidy(candidate.durationMs[level] - baseline.durationMs[level])

  const moved = [MEDIAN, TAIL].filter((test) => {
    const chanceMs =
      MIN_STANDARD_ERRORS * Math.hypot(standardError(baseline, test), standardError(candidate, test))
    const leastMs = Math.max(MIN_CHANGE_MS, MIN_CHANGE_SHARE * baseline.durationMs[test.level], chanceMs)
    return samples >= test.minSamples && Math.abs(changeAt(test)) >= leastMs
  })
  // A tail that got slower matters even where the median got faster.
  const test = moved.find((each) => changeAt(each) > 0) ?? moved[0]
  if (!test) {
    const verdict = samples < MIN_SAMPLES ? 'too-few-samples' : 'unchanged'
    return { ...sides, verdict, percentile: 'p50Ms', changeMs: changeAt(MEDIAN) }
  }
  const changeMs = changeAt(test)
  const phasesOf = (side: Side) => (test === MEDIAN ? side.stats.phases : side.phaseTails)
  return {
    ...sides,
    verdict: changeMs > 0 ? 'slower' : 'faster',
    percentile: test.percentile,
    changeMs,
    phase: leadingPhase(phasesOf(baseline), phasesOf(candidate), changeMs),
  }
}

/** The usual large-sample error of a quantile: that of its rank, times the slope of the quantile function. */
function standardError({ durationMs, samples }: Side, { level, below, above }: Test): number {
  const slope = (durationMs[above] - durationMs[below]) / (above - below)
  return slope * Math.sqrt((level * (1 - level)) / samples)
}

function leadingPhase(before: Phases, after: Phases, totalChangeMs: number): RouteChange['phase'] {
  // Phases that one release could not see at all did not grow from nothing.
  if (!Object.keys(before).length || !Object.keys(after).length) return undefined
  return PHASES.map((name) => ({ name, changeMs: tidy((after[name] ?? 0) - (before[name] ?? 0)) }))
    .filter(({ changeMs }) => changeMs / totalChangeMs >= MIN_PHASE_SHARE)
    .sort((a, b) => Math.abs(b.changeMs) - Math.abs(a.changeMs))[0]
}
