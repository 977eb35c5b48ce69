import type { Entry } from './entry-detail.js'

/** Firefox and WebKit round their clocks to 1 ms, so two readings of one moment may differ by that. */
const COARSE_CLOCK_MS = 1.01
const FINE_CLOCK_MS = 0.11

/** A call that no entry has been paired with yet. It holds none of the app's objects, as it may stay long. */
export interface Probe {
  url: string
  startMs: number
  /** Equal for calls whose records would have the same labels. */
  method: string
  options?: object
  /** When the app had its headers or its error. `Infinity` until then. */
  answeredAtMs: number
  status?: number
  isAmbiguous?: boolean
}

export const withoutFragment = (url: string): string => url.replace(/#.*/, '')

/**
 * Picks the call that an entry belongs to, from calls in order of start. If the choice is in doubt, all the
 * candidates are marked, and the one picked only serves to use the entry up.
 */
export function pickProbe<Candidate extends Probe>(
  { name, startTime, responseStart, responseStatus }: Entry,
  probes: Iterable<Candidate>,
  stampsDuringCall: boolean,
): Candidate | undefined {
  const url = withoutFragment(name)
  let candidates: Candidate[] = []
  for (const probe of probes) {
    if (probe.startMs > startTime + (stampsDuringCall ? FINE_CLOCK_MS : COARSE_CLOCK_MS)) break
    // The app cannot have seen the headers before they came, nor with another status.
    const isInTime = Math.max(startTime, responseStart) <= probe.answeredAtMs + COARSE_CLOCK_MS
    const isSameStatus = !probe.status || !responseStatus || [probe.status, 304].includes(responseStatus)
    if (probe.url !== url || !isInTime || !isSameStatus) continue
    // This call began clearly before the stamp, so all earlier ones had been stamped by then.
    if (stampsDuringCall && probe.startMs < startTime - FINE_CLOCK_MS) candidates = []
    candidates.push(probe)
  }

  // Calls within one step of a fine clock are told apart by the order of their answers. That will do for calls
  // that are alike, since a mix-up then changes no record's labels.
  const [first] = candidates.sort((a, b) => a.answeredAtMs - b.answeredAtMs)
  const isAlike = (probe: Probe) => probe.method === first?.method && probe.options === first.options
  if (candidates[1] && !(stampsDuringCall && candidates.every(isAlike))) {
    for (const probe of candidates) probe.isAmbiguous = true
  }
  return first
}
