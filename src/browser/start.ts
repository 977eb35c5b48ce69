import { type Client, createClient } from '../core/client.js'
import { measureWith, noPhases } from '../core/measure.js'
import type { LiveOptions, TelemetryOptions } from '../core/options.js'
import { createScheduler } from '../core/scheduler.js'
import { presentClient, type Telemetry } from '../core/telemetry.js'
import { watchFetch } from '../core/watch-fetch.js'
import { contain } from '../delivery/contain.js'
import { setTimer } from '../delivery/timers.js'
import { UNKNOWN } from '../routes/resolver.js'
import { findRoute, tableOf } from '../routes/table.js'
import { createHandover } from './handover.js'
import { createExit } from './page-exit.js'
import { createStash } from './stash.js'
import { isChromium, sharedTap } from './tap.js'

/** How long `flush` waits for the entries of calls that have just been answered. */
const ENTRY_GRACE_MS = 200
/** On the window and not capturing, these come after web-vitals has reported its last values. */
const LIFECYCLE_EVENTS = ['visibilitychange', 'pagehide', 'online', 'beforeunload']
/** The Playwright fixture listens here, to find the clients that an app has bundled. */
const ON_START = /* @__PURE__ */ Symbol.for('phasewire.onStart.1')

/** Where pages are not declared apart, the routes serve for them too. */
const pageTable = ({ pages, routes }: LiveOptions) => tableOf(pages ?? routes)

/**
 * Measures every fetch and XHR of this page or worker, with phases from Resource Timing.
 * Throws a `TypeError` that names any wrong option.
 */
export function start(options: TelemetryOptions): Telemetry {
  const page = globalThis.document
    ? (href = location.href) => findRoute(pages, new URL(href).pathname)?.[0].template ?? UNKNOWN
    : undefined

  let client: Client
  let isFrozen = false
  const scheduler = createScheduler(
    () => client,
    async (force) => {
      // A request or a message begun on the way into the back/forward cache would keep the page out of it.
      if (!isFrozen && !(await handover.offer(force))) await queue.drain(force)
      return queue.parcels.size + handover.handed.size
    },
  )
  client = createClient(options, {
    name: page ? 'browser' : 'worker',
    fetch: (...args) => watched(...args),
    wake: scheduler.wake,
    page,
    onReplaced(parcel, replacements) {
      stash.remove(parcel)
      if (parcel.stashed) stash.save(replacements)
    },
  })
  let pages = pageTable(options)

  const { queue, listener } = client
  const channel = `${options.service} ${client.endpoint}`
  const stash = createStash(channel)
  const handover = createHandover(client, channel, stash)
  const exit = createExit(queue, stash, handover)
  const { watched, fetch: measuredFetch, sweep, join } = sharedTap()
  const leaveTap = join(listener)

  const applyConsent = () => {
    if (client.options().consent === 'denied') {
      stash.load().forEach(stash.remove)
      contain(handover.purge)
    } else if (client.seal()) {
      stash.load().forEach(queue.add)
      scheduler.run(true)
    }
  }

  const configure = (changes: LiveOptions) => {
    const before = client.options()
    const nextPages = pageTable({ ...before, ...changes })
    client.configure(changes)
    pages = nextPages
    if (client.options().consent === before.consent) return scheduler.wake()
    applyConsent()
  }

  const withdrawals = contain(() => new BroadcastChannel('phasewire'))
  if (withdrawals) withdrawals.onmessage = ({ data }) => data === channel && configure({ consent: 'denied' })

  const onLifecycle = (event: Event) => {
    if (event.type === 'beforeunload') {
      // Chromium's last sure moment to reach the worker. Other browsers pass on a later message.
      if (!options.worker || !isChromium()) return
      sweep?.(Infinity)
      // An OTLP batch may take one way only, which `pagehide` will choose.
      return (
        client.seal() && handover.post({ parcels: [...queue.parcels.values()].filter(({ otlp }) => !otlp) })
      )
    }
    if (event.type === 'pagehide' || (page && document.visibilityState === 'hidden')) {
      isFrozen ||= (event as PageTransitionEvent).persisted
      sweep?.(Infinity)
      if (client.seal()) contain(() => exit(isFrozen))
      // The page may live on, and then sees the rest through.
      return scheduler.wake()
    }
    // While a page is in the back/forward cache, others may take over what it stashed, or purge it.
    for (const parcel of queue.parcels.values()) {
      if (!isFrozen || !parcel.stashed || stash.has(parcel)) continue
      queue.remove(parcel)
      if (!parcel.inherited) client.batcher.book(parcel.count)
    }
    isFrozen = false
    scheduler.run(true)
  }
  for (const type of LIFECYCLE_EVENTS) addEventListener(type, onLifecycle)
  applyConsent()

  const telemetry = presentClient(client, {
    fetch: measuredFetch,
    instrument: (target) =>
      (target as unknown) === fetch ? target : watchFetch(target, measureWith([listener], noPhases)),
    page,
    configure(changes) {
      configure(changes)
      if (changes.consent === 'denied') withdrawals?.postMessage(channel)
    },
    async flush() {
      if (sweep?.()) await new Promise<void>((resolve) => setTimer(resolve, ENTRY_GRACE_MS))
      sweep?.(Infinity)
      await scheduler.flush()
    },
    async stop() {
      sweep?.(Infinity)
      leaveTap()
      client.close()
      scheduler.stop()
      await scheduler.flush()
      for (const type of LIFECYCLE_EVENTS) removeEventListener(type, onLifecycle)
      withdrawals?.close()
      if (client.seal()) stash.save(queue.parcels.values())
    },
  })
  const onStart = (globalThis as { [ON_START]?: (...args: unknown[]) => void })[ON_START]
  onStart?.(telemetry, () => (client.seal() ? [...queue.parcels.values()] : []))
  return telemetry
}
