import type { Entry } from './entry-detail.js'

/** Firefox and WebKit round their clocks to 1 ms, so two readings of one moment may differ by that. */
const COARSE_CLOCK_MS = 1.01
/** Chromium rounds a call's start and its entry's alike, and only floating point sets them apart. */
const FINE_CLOCK_MS = 0.01

/** A call that no entry has been paired with yet. It holds none of the app's objects, as it may stay long. */
export interface Probe {
  /** Empty if the app gave an object that only `toString` could read. Any entry may then be the call's. */
  url: string
  startMs: number
  /** When the app had its headers or its error. `Infinity` until then. */
  answeredAtMs: number
  status?: number
}

export const withoutFragment = (url: string): string => url.replace(/#.*/, '')

/** Of calls in order of start, all that an entry may belong to. */
export function candidatesFor<Candidate extends Probe>(
  { name, startTime, responseStart, responseStatus }: Entry,
  probes: Iterable<Candidate>,
  stampsDuringCall: boolean,
): Candidate[] {
  const url = withoutFragment(name)
  let candidates: Candidate[] = []
  for (const probe of probes) {
    if (probe.startMs > startTime + (stampsDuringCall ? FINE_CLOCK_MS : COARSE_CLOCK_MS)) break
    if (probe.url && probe.url !== url) continue
    // The app cannot have seen the headers before they came, nor with another status.
    const isInTime = Math.max(startTime, responseStart) <= probe.answeredAtMs + COARSE_CLOCK_MS
    const isSameStatus = !probe.status || !responseStatus || [probe.status, 304].includes(responseStatus)
    if (!isInTime || !isSameStatus) continue
    // This call began before the stamp, so all earlier ones had been stamped by then.
    if (stampsDuringCall && probe.url && probe.startMs < startTime - FINE_CLOCK_MS) candidates = []
    candidates.push(probe)
  }
  return candidates
}
