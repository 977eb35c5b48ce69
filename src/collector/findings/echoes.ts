import { DAY_MS } from '../limits.js'
import { contains, lengthOf, overlapOf, type Span, stepsOf, timesOf, widened } from './grid.js'
import { type History, STEPS_A_SEGMENT_STEP } from './history.js'
import { Series } from './series.js'
import { seriesOf, shiftIn } from './shift.js'
import { at, entryOf } from './statistics.js'
import { type Incident, includes, precisionMs, type Suspect } from './suspect.js'
import { LENIENCE, MIN_RECORDS, minShiftOf } from './thresholds.js'

// One incident shows in many series. Those suspects are its echoes, and need no examination of their own.

/** Two spans begin or end together if they do so within this many steps. */
export const TOLERANCE_STEPS = 3

/** An incident that began long before the suspect, and outlasts it, is simply how things were. */
export const isBackground = (incident: Incident, suspect: Suspect, stepMs: number) =>
  incident.from <= suspect.from - DAY_MS && incident.to >= suspect.to - TOLERANCE_STEPS * stepMs

/** Returns the test of whether known incidents, alone or together, would cause a suspect. */
export function createEchoTest(history: History): (suspect: Suspect, incidents: Incident[]) => boolean {
  const durationShifts = new Map<Incident, number>()
  /** What an incident adds to the logarithm of the suspect's measure, in each call that it hits. */
  function shiftOf(incident: Incident, { measure }: Suspect): number {
    if (measure !== 'durationMs')
      return measure === incident.measure ? Math.log1p(incident.after) - Math.log1p(incident.before) : 0
    return entryOf(durationShifts, incident, () => {
      const { grid, series } = seriesOf(history, incident, measure, incident.segment)
      return shiftIn(grid, incident)(series) || 0
    })
  }

  return (suspect, incidents) => {
    const around = incidents.filter(({ place }) => includes(place, suspect.place))
    if (around.some((incident) => accountsFor(history, incident, suspect))) return true
    const ofSegments = around.filter(({ kind, segment }) => kind === 'latency' && segment)
    const { measure, shift = Number.NaN } = suspect
    if (!ofSegments.length || measure === 'errors') return false
    const added = addedBy(history, ofSegments, suspect, shiftOf)
    const owed = shiftIn(history.segmentGrid, suspect)(added)
    return owed > 0 && shift - owed < LENIENCE * minShiftOf(measure)
  }
}

function accountsFor(history: History, incident: Incident, suspect: Suspect): boolean {
  const stepMs = precisionMs(history, suspect)
  const toleranceMs = TOLERANCE_STEPS * stepMs
  const hitsAll = !incident.segment || incident.segment === suspect.segment
  if (overlapOf(widened(incident, toleranceMs), suspect) < 0.7 * lengthOf(suspect))
    return hitsAll && overlapOf(incident, suspect) > 0 && isGoneAmong(history, suspect, incident, false)
  if (Math.abs(incident.from - suspect.from) <= toleranceMs) return true
  if (hitsAll)
    return !isBackground(incident, suspect, stepMs) || isGoneAmong(history, suspect, incident, true)
  // A country that lies within the slow region ends with it, but has too few calls to show when it began.
  const endsAlike = !incident.isOpen && Math.abs(incident.to - suspect.to) <= toleranceMs
  const recordsBefore = (suspect.count * (incident.from - suspect.from)) / lengthOf(suspect)
  return Boolean(suspect.segment) && endsAlike && recordsBefore > 0 && recordsBefore < MIN_RECORDS
}

/** Whether a suspect is gone when only the times inside a span are compared, or only those outside it. */
function isGoneAmong(history: History, suspect: Suspect, span: Span, isInside: boolean): boolean {
  const { measure, segment } = suspect
  if (measure === 'errors') return false
  const { grid, series } = seriesOf(history, suspect, measure, segment)
  const steps = stepsOf(grid, span)
  const kept = new Series(grid.steps)
  for (let step = 0; step < grid.steps; step++)
    if (contains(steps, step) === isInside) kept.add(step, at(series.counts, step), at(series.sums, step))
  return shiftIn(grid, suspect)(kept) < LENIENCE * minShiftOf(measure)
}

/** The suspect's routes, with what these incidents add to their calls. It rises and falls with the share of those hit. */
function addedBy(
  { segmentGrid: grid }: History,
  incidents: Incident[],
  suspect: Suspect,
  shiftOf: (incident: Incident, suspect: Suspect) => number,
): Series {
  const added = new Series(grid.steps)
  for (const { amounts, durationsBySegment } of suspect.routes) {
    amounts.get('durationMs')?.counts.forEach((count, step) => {
      added.add(step / STEPS_A_SEGMENT_STEP, count, 0)
    })
    for (const incident of incidents) {
      const hit = incident.segment && durationsBySegment.get(incident.segment)
      const [{ from, to }, shift] = [stepsOf(grid, incident), shiftOf(incident, suspect)]
      for (let step = from; hit && step < to; step++) {
        const share = overlapOf(timesOf(grid, { from: step, to: step + 1 }), incident) / grid.stepMs
        added.add(step, 0, shift * share * at(hit.counts, step))
      }
    }
  }
  return added
}
