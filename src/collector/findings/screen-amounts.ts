import { groupBy } from '../../base/group-by.js'
import { DAY_MS } from '../limits.js'
import { AMOUNTS, type Amount } from '../queries/amounts.js'
import type { Segment } from './api.js'
import { dailyCycleOf } from './daily-cycle.js'
import { type Span, stepsOf, timesOf } from './grid.js'
import type { History } from './history.js'
import { mixesOf } from './mix.js'
import { findRises } from './rises.js'
import type { Route } from './route.js'
import { Runs } from './runs.js'
import { pool, type Series } from './series.js'
import { seriesOf, shiftIn } from './shift.js'
import { entryOf } from './statistics.js'
import { CONNECTION_PHASES, isBroad, type Suspect, type Target } from './suspect.js'
import { LENIENCE, MIN_RECORDS, MIN_SCORE, minShiftOf } from './thresholds.js'

/** Users who are farther away lengthen a handshake far more than a whole call, but a mix seldom by more than this. */
const MAX_DISTANCE_SHIFT = 0.5

/** Most series are those of segments, so most of what chance brings is there. They get no lenience either. */
const MIN_SEGMENT_SCORE = 7.5

/** A segment is not to blame if the other calls rose by this part of its own shift, or if they are under this share. */
const MAX_SHIFT_OF_REST = 0.7
const MIN_SHARE_OF_REST = 0.05

/** Returns the way to the suspects of a target, in durations, phases and sizes, whole and in each segment. */
export function createAmountScreen(history: History): (target: Target) => Suspect[] {
  const { segmentGrid } = history
  const mixes = new Map<Route, Map<string, Series>>()
  const pooledMixes = new Map<Route[], [name: string, mix: Series][]>()

  /** How much longer the target's calls took because other users made them, by the slice that explains most. */
  function mixShift(routes: Route[], span: Span, ownName?: string): number {
    const { steps } = segmentGrid
    const pooled = entryOf(pooledMixes, routes, () => {
      const named = routes.flatMap((route) => [...entryOf(mixes, route, () => mixesOf(route, steps))])
      return [...groupBy(named, ([name]) => name)].map(([name, entries]): [string, Series] => {
        const parts = entries.map(([, series]) => series)
        return [name, pool(parts, steps)]
      })
    })
    const shiftOf = shiftIn(segmentGrid, span)
    return Math.max(0, ...pooled.map(([name, series]) => (name === ownName ? 0 : shiftOf(series) || 0)))
  }

  const wholes = new Map<Target, Series>()
  /** Whether the target's other calls tell a segment's rise from one of all calls, which is a suspect of its own. */
  function standsOut(target: Target, span: Span, count: number, shift: number, ofMix: number): boolean {
    const whole = entryOf(wholes, target, () => seriesOf(history, target, 'durationMs').series)
    const share = count / whole.total([stepsOf(history.grid, span)]).count
    const shiftOfRest = (shiftIn(history.grid, span)(whole) - share * shift) / (1 - share)
    return 1 - share >= MIN_SHARE_OF_REST && !(shiftOfRest - ofMix > MAX_SHIFT_OF_REST * (shift - ofMix))
  }

  function screen(target: Target, measure: Amount, segment?: Segment): Suspect[] {
    const { grid, parts, series } = seriesOf(history, target, measure, segment)
    const records = series.total().count
    if (records < MIN_RECORDS) return []
    const minShift = (segment ? 1 : LENIENCE) * minShiftOf(measure)
    const isOfHost = CONNECTION_PHASES.includes(measure)
    const rises = findRises(
      new Runs(series, dailyCycleOf(series, records, grid.stepMs)),
      minShift,
      segment ? MIN_SEGMENT_SCORE : MIN_SCORE,
    )

    return rises.flatMap((rise) => {
      const span = timesOf(grid, rise)
      const shiftOf = shiftIn(grid, span)
      // With no calls in those hours of earlier days the shift is NaN, and the examination looks elsewhere.
      const shift = shiftOf(series)
      if (shift < minShift) return []
      if (target.routes.length > 1 && !isOfHost) {
        const shifts = parts.map((part) => ({ count: part.total([rise]).count, shift: shiftOf(part) }))
        if (!isBroad(shifts)) return []
      }
      const ofMix = measure === 'bytes' ? 0 : mixShift(target.routes, span, segment?.name)
      const ofDistance = isOfHost ? Math.min(3 * ofMix, MAX_DISTANCE_SHIFT) : 0
      if (shift - Math.max(ofMix, ofDistance) < minShift) return []
      const { count } = series.total([rise])
      if (segment && !standsOut(target, span, count, shift, ofMix)) return []
      // A route that is no longer called is no longer slow.
      const isOpen = rise.isOpen && grid.to - span.to < DAY_MS
      return {
        ...target,
        from: span.from,
        to: isOpen ? grid.to : span.to,
        isOpen,
        measure,
        segment,
        shift: shift - ofMix,
        score: rise.score,
        count,
      }
    })
  }

  return (target) => {
    const isRoute = target.place.route !== undefined
    const amounts = AMOUNTS.filter((amount) => !isRoute || !CONNECTION_PHASES.includes(amount))
    const segments = new Set(target.routes.flatMap((route) => [...route.durationsBySegment.keys()]))
    return [
      ...amounts.flatMap((amount) => screen(target, amount)),
      ...[...segments].flatMap((segment) => screen(target, 'durationMs', segment)),
    ]
  }
}
