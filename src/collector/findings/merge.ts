import { TOLERANCE_STEPS } from './echoes.js'
import { type Grid, lengthOf, overlapOf, widened } from './grid.js'
import { sumOf } from './statistics.js'
import { type Incident, includes, intersect } from './suspect.js'

/** With about as many calls as it affected. */
export type Weighed = Incident & { calls: number }

/** One incident, as its leading member tells it. `calls` is still that member's own. */
export interface Merged extends Weighed {
  lead: Weighed
  /** The other members whose calls are not the lead's. */
  others: Weighed[]
}

// Harm is counted as the time that users lost, so that the kinds can be ranked together.
const MS_AN_ERROR = 10_000
const MS_AN_EXTRA_CALL = 50
const BYTES_A_MS = 1250

function harmOf({ kind, before, after, calls }: Weighed): number {
  if (kind === 'latency') return calls * (after - before)
  if (kind === 'bytes') return (calls * (after - before)) / BYTES_A_MS
  return calls * (1 - before / after) * (kind === 'errors' ? MS_AN_ERROR : MS_AN_EXTRA_CALL)
}

/** Joins what is one incident seen in several places or measures. The greatest harm comes first. */
export function mergeIncidents(incidents: Weighed[], grid: Grid): Merged[] {
  const toleranceMs = TOLERANCE_STEPS * grid.stepMs
  const groups: Weighed[][] = []
  for (const incident of incidents.toSorted((a, b) => harmOf(b) - harmOf(a))) {
    const group = groups.find((members) =>
      members.some((member) => isOneIncident(member, incident, toleranceMs)),
    )
    if (group) group.push(incident)
    else groups.push([incident])
  }
  return groups.sort((a, b) => sumOf(b, harmOf) - sumOf(a, harmOf)).map(join)
}

function isOneIncident(a: Incident, b: Incident, toleranceMs: number): boolean {
  const isSameRelease = a.source === b.source && a.release !== undefined && a.release === b.release
  const isSameSpan =
    overlapOf(a, b) >= 0.5 * Math.max(lengthOf(a), lengthOf(b)) && Math.abs(a.from - b.from) <= toleranceMs
  const coincide = isSameRelease || isSameSpan
  const isSameMeasure = a.kind === b.kind && (a.phase ?? b.phase) === (b.phase ?? a.phase)
  if (!isSameMeasure)
    return coincide && a.segment === b.segment && (intersect(a.place, b.place) || isCrowdedOut(a, b))
  return isPieceOf(a, b, toleranceMs) || (coincide && shareCause(a, b))
}

/** An incident may be found in pieces, where its calls are few or it comes on slowly. */
function isPieceOf(a: Incident, b: Incident, toleranceMs: number): boolean {
  if (a.segment !== b.segment || a.source !== b.source) return false
  const [short, long] = lengthOf(a) < lengthOf(b) ? [a, b] : [b, a]
  if (a.segment && overlapOf(a, b) >= 0.7 * lengthOf(short)) return true
  if (!intersect(a.place, b.place) || (a.release ?? b.release) !== (b.release ?? a.release)) return false
  // What begins well inside another incident is a second one, on top of the first.
  if (overlapOf(a, b) > toleranceMs && Math.abs(a.from - b.from) > toleranceMs) return false
  const isNested = overlapOf(a, b) > 0 && short.from - long.from > toleranceMs && short.to < long.to
  return !isNested && overlapOf(widened(a, Math.min(toleranceMs, lengthOf(long)) / 2), b) > 0
}

/** Whether two places that changed alike at one time have something in common that could be the cause. */
function shareCause(a: Incident, b: Incident): boolean {
  if (a.source === b.source)
    return !a.segment || !b.segment || a.segment === b.segment || intersect(a.place, b.place)
  if (a.segment !== b.segment || a.place.environment !== b.place.environment) return false
  // Each service has a `self` of its own, but a partner is the same for all.
  const { dependency } = a.place
  return (
    Boolean(a.segment) || (dependency === b.place.dependency && !['self', 'unknown'].includes(dependency))
  )
}

/** Many more calls make all the others of the service wait in the queue. */
const isCrowdedOut = (a: Incident, b: Incident) =>
  a.source === b.source && [a.kind, b.kind].includes('calls') && (a.phase ?? b.phase) === 'queueMs'

/** `members` are in order of harm. */
function join(members: Weighed[]): Merged {
  const lead = leadOf(members)
  const joined: Merged = { ...lead, alsoIn: [...lead.alsoIn], lead, others: [] }
  for (const member of members.filter((each) => each !== lead && each.kind === lead.kind)) {
    const isKnown = [lead.place, ...joined.alsoIn].some((place) => intersect(place, member.place))
    if (!isKnown) joined.alsoIn.push(member.place)
    if (!isKnown || !overlapOf(lead, member)) joined.others.push(member)
    if (!includes(member.place, lead.place) || member.segment !== lead.segment) continue
    if (!lead.release) joined.from = Math.min(joined.from, member.from)
    joined.to = Math.max(joined.to, member.to)
    joined.isOpen ||= member.isOpen
  }
  return joined
}

/** The member that names the cause best. */
function leadOf(members: Weighed[]): Weighed {
  const [worst] = members as [Weighed]
  // Slowness that comes with more calls or larger answers is their symptom.
  const cause = worst.kind === 'latency' && members.find(({ kind }) => kind === 'calls' || kind === 'bytes')
  // A route that only one page calls looks slow as a whole, while other routes show that it is the page.
  const narrower =
    !worst.segment &&
    members.find(
      ({ kind, segment, place }) => kind === worst.kind && segment && !intersect(place, worst.place),
    )
  return cause || narrower || worst
}
