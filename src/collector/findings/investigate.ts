import type { Call } from './calls.js'
import { createEchoTest, isBackground } from './echoes.js'
import { examine } from './examine.js'
import { contains, widened } from './grid.js'
import type { Inquiry } from './inquiry.js'
import { createSampler, type Sample } from './sample.js'
import { type Incident, intersect, precisionMs, type Suspect } from './suspect.js'

/** Each costs two queries. Past the lesser number in one dependency, the others' suspects matter more. */
const MAX_EXAMINED = 180
const MAX_EXAMINED_TOGETHER = 30

/** What one search has examined so far. */
export interface Budget {
  examined: number
  isExceeded: boolean
}

/**
 * Examines suspects of one dependency and kind, those of all its routes first and then the strongest. One incident
 * shows in many series, so each that is confirmed accounts for the suspects that it would cause.
 */
export async function investigate(inquiry: Inquiry, suspects: Suspect[], budget: Budget) {
  const isRoute = ({ place }: Suspect) => Number(place.route !== undefined)
  const incidents: Incident[] = []
  const sampleFor = createSampler(inquiry)
  const isEcho = createEchoTest(inquiry.history)
  let examined = 0
  for (const suspect of suspects.toSorted((a, b) => isRoute(a) - isRoute(b) || b.score - a.score)) {
    const stepMs = precisionMs(inquiry.history, suspect)
    if (isEcho(suspect, incidents)) continue
    if (++examined > MAX_EXAMINED_TOGETHER || ++budget.examined > MAX_EXAMINED) {
      budget.isExceeded = true
      break
    }
    const sample = withoutIncidents(await sampleFor(suspect), suspect, incidents, stepMs)
    const incident = examine(inquiry.history, suspect, sample)
    if (incident) incidents.push(incident)
  }
  return incidents
}

/** Leaves known incidents out of a sample, so that only what they do not explain remains. */
function withoutIncidents(sample: Sample, suspect: Suspect, incidents: Incident[], stepMs: number): Sample {
  let { around, reference } = sample
  for (const incident of incidents.filter(({ place }) => intersect(place, suspect.place))) {
    const routeIds = new Set(incident.routes.map(({ id }) => id))
    const isSteady = isBackground(incident, suspect, stepMs)
    const span = isSteady ? { from: incident.from, to: suspect.to } : widened(incident, stepMs)
    const isKept = ({ routeId, segments, time }: Call) =>
      !routeIds.has(routeId) ||
      (incident.segment && !segments.includes(incident.segment)) ||
      contains(span, time) === isSteady
    around = around.filter(isKept)
    reference = reference.filter(isKept)
  }
  return { ...sample, around, reference }
}
