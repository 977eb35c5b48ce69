import type { Detail, PhaseSource } from '../core/measure.js'
import { setTimer } from '../delivery/timers.js'
import { detailOf, type Entry } from './entry-detail.js'
import { candidatesFor, type Probe } from './pairing.js'

/** An entry comes when the body ends. A stream may never end, and Chromium has none for some unread bodies. */
const ENTRY_WAIT_MS = 10_000
/** A body of known length is a download, and slow downloads are worth the wait. */
const DOWNLOAD_WAIT_MS = 60_000
const SWEEP_INTERVAL_MS = 1000
/** How many calls are remembered after their record was made, so that a late entry is not a second call. */
const MAX_CLOSED_PROBES = 1000
const MAX_LONG_TASKS = 100

interface Tracked extends Probe {
  url: string
  giveUpAtMs?: number
  done?(detail: Detail): void
}

export interface ResourceTiming {
  source: PhaseSource
  /** Takes the entries that have come, and returns whether any answered call still lacks one. */
  poll(): boolean
  /** Ends the wait of every answered call. */
  settle(): void
  stop(): void
}

/** Joins calls to their entries through one observer. It never touches the page's timing buffer. */
export function observeResourceTiming(
  isNativeFetch: boolean,
  onUnclaimed: (entry: Entry, detail: Detail) => void,
): ResourceTiming {
  const byUrl = new Map<string, Set<Tracked>>()
  const waiting = new Set<Tracked>()
  const closed = new Set<Tracked>()
  /** Entries that came before the app had its answer. */
  let early: Entry[] = []
  let longTasks: PerformanceEntry[] = []
  let cancelSweep: (() => void) | undefined
  const seesLongTasks = PerformanceObserver.supportedEntryTypes.includes('longtask')
  // Only Chromium stamps an entry during the call itself. No feature test can tell.
  const stampsDuringCall = navigator.userAgent.includes('Chrome/')

  const pausedMs = (startMs: number, endMs: number) =>
    longTasks.reduce(
      (sum, { startTime, duration }) =>
        sum + Math.max(Math.min(endMs, startTime + duration) - Math.max(startMs, startTime), 0),
      0,
    )

  const finish = (probe: Tracked, entry?: Entry) => {
    const { request, answer, done } = probe
    waiting.delete(probe)
    probe.done = undefined
    if (!answer || !done) return
    const detail: Detail = probe.isAmbiguous
      ? { timing: 'ambiguous' }
      : entry
        ? detailOf(entry)
        : { timing: 'missing' }
    if (seesLongTasks) detail.pausedMs = pausedMs(request.startMs, Math.max(detail.endMs ?? 0, answer.endMs))
    done(detail)
  }

  const forget = (probe: Tracked) => {
    const probes = byUrl.get(probe.url)
    closed.delete(probe)
    if (probes?.delete(probe) && !probes.size) byUrl.delete(probe.url)
  }

  const close = (probe: Tracked) => {
    finish(probe)
    closed.add(probe)
    for (const oldest of closed) {
      if (closed.size <= MAX_CLOSED_PROBES) break
      forget(oldest)
    }
  }

  /** A wrapper below ours may change the URL or retry, and some URLs cannot be read without side effects. */
  const mayBeInDisguise = ({ startTime }: Entry) =>
    [...byUrl.values()].some((probes) =>
      [...probes].some(
        ({ url, request, answer }) =>
          (!url || !isNativeFetch) &&
          request.startMs <= startTime &&
          startTime <= (answer?.endMs ?? Infinity),
      ),
    )

  const pair = (entry: Entry) => {
    const [probe] = candidatesFor(entry, byUrl.get(withoutFragment(entry.name)) ?? []) as Tracked[]
    if (probe?.answer) {
      forget(probe)
      finish(probe, entry)
    } else if (probe) early.push(entry)
    else if (!mayBeInDisguise(entry)) onUnclaimed(entry, detailOf(entry))
  }

  const take = (entries: PerformanceEntry[]) => {
    longTasks = [...longTasks, ...entries.filter((entry) => entry.entryType === 'longtask')].slice(
      -MAX_LONG_TASKS,
    )
    const calls = [...early, ...(entries as Entry[])].filter((entry) =>
      /^(fetch|xmlh)/.test(entry.initiatorType),
    )
    early = []
    calls.sort((a, b) => a.responseStart - b.responseStart).forEach(pair)
  }

  const observer = new PerformanceObserver((list) => take(list.getEntries()))
  observer.observe({ type: 'resource', buffered: true })
  if (seesLongTasks) observer.observe({ type: 'longtask' })

  const poll = () => {
    take(observer.takeRecords())
    return waiting.size > 0
  }

  const sweep = (untilMs = performance.now()) => {
    cancelSweep?.()
    poll()
    for (const probe of waiting) if ((probe.giveUpAtMs ?? 0) <= untilMs) close(probe)
    cancelSweep = waiting.size ? setTimer(() => sweep(), SWEEP_INTERVAL_MS) : undefined
  }

  let latest: Tracked | undefined
  /** A call has returned by the time that the next one begins, or else by the next microtask. */
  const stampLatest = () => {
    if (latest) latest.stampedByMs = performance.now()
    latest = undefined
  }

  const source: PhaseSource = ({ url: href, method, options, startMs, time, xhr }) => {
    const url = withoutFragment(href)
    // Only what pairing needs: a probe may outlive its call, and must not keep the app's objects alive.
    const probe: Tracked = { url, request: { url, method, options, startMs, time } }
    const prerender = (globalThis.document as { prerendering?: boolean })?.prerendering || undefined
    byUrl.set(url, (byUrl.get(url) ?? new Set<Tracked>()).add(probe))
    stampLatest()
    if (stampsDuringCall && (xhr || isNativeFetch)) {
      latest = probe
      queueMicrotask(stampLatest)
    }

    return ({ response, error: _, ...answer }, done) => {
      probe.answer = answer
      probe.done = (detail) => done({ ...detail, prerender })
      if (answer.outcome === 'success' || answer.outcome === 'failure') {
        const isDownload =
          !xhr && answer.outcome === 'success' && (response as Response).headers?.has('content-length')
        probe.giveUpAtMs = answer.endMs + (isDownload ? DOWNLOAD_WAIT_MS : ENTRY_WAIT_MS)
        waiting.add(probe)
        cancelSweep ??= setTimer(() => sweep(), SWEEP_INTERVAL_MS)
      } else close(probe)
      if (early.length) take([])
    }
  }

  return { source, poll, settle: () => sweep(Infinity), stop: () => observer.disconnect() }
}

const withoutFragment = (url: string) => url.split('#')[0] as string
