import { checkOptions } from '../core/check-options.js'
import { type Client, createClient } from '../core/client.js'
import { measureWith, noPhases } from '../core/measure.js'
import type { LiveOptions, TelemetryOptions } from '../core/options.js'
import { createScheduler } from '../core/scheduler.js'
import { presentClient, type Telemetry } from '../core/telemetry.js'
import { watchFetch } from '../core/watch-fetch.js'
import { contain } from '../delivery/contain.js'
import { setTimer } from '../delivery/timers.js'
import { createHandover } from './handover.js'
import { createExit } from './page-exit.js'
import { createPageNamer } from './page-template.js'
import { createStash } from './stash.js'
import { sharedTap, type Tap } from './tap.js'

/** How long `flush` waits for the entries of calls that have just been answered, and how often it looks. */
const ENTRY_GRACE_MS = 250
const ENTRY_POLL_MS = 10

/** Where a page's templates are not declared apart, its routes serve. */
const pagesOf = ({ pages, routes }: LiveOptions) => pages ?? routes

/**
 * Measures every fetch and XHR of this page or worker, with phases from Resource Timing.
 * Throws a `TypeError` that names any wrong option.
 */
export function start(options: TelemetryOptions): Telemetry {
  checkOptions(options)
  const isPage = 'document' in globalThis
  let namePage = createPageNamer(pagesOf(options))
  const page = isPage ? (href?: string) => namePage(href) : undefined
  let client: Client
  let tap: Tap

  const scheduler = createScheduler(
    () => client,
    async (force) => {
      if (!(await handover.offer(force)) && client.seal()) await client.queue.drain(force)
      return client.queue.parcels.size + handover.handed.size
    },
  )
  client = createClient(options, {
    name: isPage ? 'browser' : 'worker',
    fetch: (...args) => Reflect.apply(tap.originalFetch, globalThis, args),
    wake: scheduler.wake,
    page,
    onReplaced(parcel, replacements) {
      stash.remove(parcel)
      if (parcel.stashed) stash.save(replacements)
    },
  })

  const { queue, endpoint } = client
  const channel = `${options.service} ${endpoint}`
  const stash = createStash(channel)
  const handover = createHandover(client, channel, stash)
  const exit = createExit(queue, stash, handover)
  tap = sharedTap()
  const leaveTap = tap.join(client.listener, endpoint && `${endpoint.href.replace(/\/*(\?.*)?$/, '')}/v1/`)

  const applyConsent = () => {
    const { consent = 'granted' } = client.options()
    if (!endpoint || consent === 'pending') return
    if (consent === 'granted') {
      handover.connect()
      stash.load().forEach(queue.add)
      scheduler.run(true)
    } else {
      stash.load().forEach(stash.remove)
      contain(handover.purge)
    }
  }

  const configure = (changes: LiveOptions) => {
    const before = client.options()
    checkOptions({ ...before, ...changes })
    const namer = createPageNamer(pagesOf({ ...before, ...changes }))
    client.configure(changes)
    namePage = namer
    if (client.options().consent === before.consent) return
    applyConsent()
    if (changes.consent === 'denied') withdrawals?.postMessage(channel)
  }

  const withdrawals = contain(() => new BroadcastChannel('phasewire consent'))
  if (withdrawals) withdrawals.onmessage = ({ data }) => data === channel && configure({ consent: 'denied' })

  const onLifecycle = (event: Event) =>
    contain(() => {
      if (event.type === 'pagehide' || globalThis.document?.visibilityState === 'hidden') {
        tap.timing?.settle()
        if (client.seal()) exit((event as PageTransitionEvent).persisted)
        // The page may live on, and then sees the rest through.
        scheduler.wake()
      } else scheduler.run(true)
    })
  // On the window and not capturing, so that this comes after web-vitals has reported its last values.
  const lifecycle = ['visibilitychange', 'pagehide', 'online']
  for (const type of lifecycle) addEventListener(type, onLifecycle)
  applyConsent()

  const awaitEntries = async () => {
    for (let waitedMs = 0; tap.timing?.poll() && waitedMs < ENTRY_GRACE_MS; waitedMs += ENTRY_POLL_MS) {
      await new Promise<void>((resolve) => setTimer(resolve, ENTRY_POLL_MS))
    }
    tap.timing?.settle()
  }

  const begin = measureWith([client.listener], noPhases)
  return presentClient(client, {
    fetch: tap.fetch,
    instrument: (target) => ((target as unknown) === fetch ? target : watchFetch(target, begin)),
    page,
    configure,
    flush: () => awaitEntries().then(scheduler.flush),
    async stop() {
      tap.timing?.settle()
      leaveTap()
      client.close()
      scheduler.stop()
      await scheduler.flush()
      for (const type of lifecycle) removeEventListener(type, onLifecycle)
      withdrawals?.close()
      if (client.seal()) stash.save(queue.parcels.values())
    },
  })
}
