import type { Answer } from '../core/measure.js'
import type { SentRequest } from '../core/plugin.js'
import type { Entry } from './entry-detail.js'

/** Firefox and WebKit round their clocks to 1 ms, so two readings of one moment may differ by that. */
const COARSE_CLOCK_MS = 1.01
const FINE_CLOCK_MS = 0.11

/** A call that no entry has been paired with yet. */
export interface Probe {
  request: SentRequest
  /** When the native call had returned at the latest, if the browser stamps an entry within that call. */
  stampedByMs?: number
  answer?: Answer
  isAmbiguous?: boolean
}

const answeredAtMs = ({ answer }: Probe) => answer?.headersAtMs ?? answer?.endMs ?? Infinity

/**
 * Of the calls to an entry's URL, in order of start, those that it may belong to, first answered first.
 * They are all marked if the choice is in doubt.
 */
export function candidatesFor(entry: Entry, probes: Iterable<Probe>): Probe[] {
  const { startTime, responseStart, responseStatus } = entry
  const possible: Probe[] = []
  for (const probe of probes) {
    if (probe.request.startMs > startTime + COARSE_CLOCK_MS) break
    const status = probe.answer?.status
    // The app cannot have seen the headers before they came, nor with another status.
    const isInTime = Math.max(startTime, responseStart) <= answeredAtMs(probe) + COARSE_CLOCK_MS
    const isSameStatus = !status || !responseStatus || status === responseStatus || responseStatus === 304
    if (isInTime && isSameStatus) possible.push(probe)
  }

  const stamped = possible.filter(
    ({ request, stampedByMs = -1 }) =>
      request.startMs - FINE_CLOCK_MS <= startTime && startTime <= stampedByMs + FINE_CLOCK_MS,
  )
  const candidates = (stamped.length ? stamped : possible).sort(
    (a, b) => answeredAtMs(a) - answeredAtMs(b) || 0,
  )

  // Calls stamped within one clock step are told apart by the order of their answers. That will do for calls
  // that are alike, since a mix-up then changes no record's labels.
  const [first, second] = candidates
  const isAlike = ({ request }: Probe) =>
    request.method === first?.request.method && request.options === first.request.options
  const rivals = candidates.filter((probe) => probe.answer)
  if (second && !(stamped.length && rivals.every(isAlike))) {
    for (const probe of candidates) probe.isAmbiguous = true
  }
  return candidates
}
