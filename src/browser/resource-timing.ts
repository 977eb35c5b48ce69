import type { Detail, PhaseSource } from '../core/measure.js'
import { setTimer } from '../delivery/timers.js'
import { detailOf, type Entry } from './entry-detail.js'
import { type Probe, pickProbe, withoutFragment } from './pairing.js'

/** An entry comes when the body ends. A stream may never end, and Chromium has none for some unread bodies. */
const ENTRY_WAIT_MS = 10_000
/** A body of known length is a download, and slow downloads are worth the wait. */
const DOWNLOAD_WAIT_MS = 60_000
const SWEEP_INTERVAL_MS = 1000
/** Calls are remembered after their record was made, so that a late entry is not taken for a second call. */
const MAX_PROBES = 1000
const MAX_LONG_TASKS = 100

interface Tracked extends Probe {
  entry?: Entry
  giveUpAtMs: number
  /** Set from the answer until the record is made. */
  finish?(): void
}

export interface ResourceTiming {
  source: PhaseSource
  /**
   * Takes the entries that have come, and ends the waits that are over by `untilMs`.
   * Returns whether any answered call still lacks its entry.
   */
  sweep(untilMs?: number): boolean
  observer: PerformanceObserver
}

/** Joins calls to their entries through one observer. It never touches the page's timing buffer. */
export function observeResourceTiming(
  stampsDuringCall: boolean,
  onUnclaimed: (entry: Entry) => void,
): ResourceTiming {
  const probes = new Set<Tracked>()
  let longTasks: PerformanceEntry[] | undefined
  let cancelSweep: (() => void) | undefined

  const take = (entries: PerformanceEntry[]) => {
    longTasks &&= [...longTasks, ...entries.filter((entry) => entry.entryType === 'longtask')].slice(
      -MAX_LONG_TASKS,
    )
    const calls = (entries as Entry[]).filter((entry) => /^(fetch|xmlh)/.test(entry.initiatorType))
    for (const entry of calls.sort((a, b) => a.responseStart - b.responseStart)) {
      const probe = pickProbe(entry, probes, stampsDuringCall)
      if (probe) {
        probes.delete(probe)
        probe.entry = entry
        probe.finish?.()
      } else onUnclaimed(entry)
    }
  }

  const observer = new PerformanceObserver((list) => take(list.getEntries()))
  observer.observe({ type: 'resource', buffered: true })
  if (PerformanceObserver.supportedEntryTypes.includes('longtask')) {
    longTasks = []
    observer.observe({ type: 'longtask' })
  }

  const sweep = (untilMs = performance.now()) => {
    cancelSweep?.()
    cancelSweep = undefined
    take(observer.takeRecords())
    for (const probe of probes) {
      if (probe.giveUpAtMs <= untilMs) probe.finish?.()
      if (probe.finish) cancelSweep ??= setTimer(sweep, SWEEP_INTERVAL_MS)
      else if (probe.giveUpAtMs && probes.size > MAX_PROBES) probes.delete(probe)
    }
    return !!cancelSweep
  }

  const source: PhaseSource = ({ url, method, options, startMs }) => {
    const probe: Tracked = {
      url: withoutFragment(url),
      method,
      options,
      startMs,
      answeredAtMs: Infinity,
      giveUpAtMs: 0,
    }
    const prerender = (globalThis.document as { prerendering?: boolean })?.prerendering || undefined
    probes.add(probe)

    return ({ response, outcome, status, endMs, headersAtMs = endMs }, done) => {
      const isDownload = outcome === 'success' && (response as Response).headers?.has('content-length')
      probe.status = status
      probe.answeredAtMs = headersAtMs
      probe.giveUpAtMs = endMs + (isDownload ? DOWNLOAD_WAIT_MS : ENTRY_WAIT_MS)
      const isAnswered = outcome === 'success' || outcome === 'failure'

      probe.finish = () => {
        probe.finish = undefined
        const entry = isAnswered && probe.entry
        const detail: Detail = probe.isAmbiguous
          ? { timing: 'ambiguous' }
          : entry
            ? detailOf(entry)
            : { timing: 'missing' }
        const overlapMs = ({ startTime, duration }: PerformanceEntry) =>
          Math.min(Math.max(detail.endMs ?? 0, endMs), startTime + duration) - Math.max(startMs, startTime)
        done({
          ...detail,
          prerender,
          pausedMs: longTasks?.reduce((sum, task) => sum + Math.max(overlapMs(task), 0), 0),
        })
      }
      if (probe.entry || !isAnswered) probe.finish()
      cancelSweep ??= setTimer(sweep, SWEEP_INTERVAL_MS)
    }
  }

  return { source, sweep, observer }
}
