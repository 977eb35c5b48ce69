import type { TelemetryOptions } from '../core/options.js'
import { createScheduledClient, type Deliver } from '../core/scheduler.js'
import { presentClient, type Telemetry } from '../core/telemetry.js'
import { sharedTap, type Tap } from './tap.js'

/** How long a collector that hangs may delay the end of a process. */
const EXIT_DEADLINE_MS = 3000

/**
 * Measures every global `fetch` of this thread in Node or Bun, with connection phases, and flushes before a
 * natural exit. Throws a `TypeError` that names any wrong option.
 */
export function start(options: TelemetryOptions): Telemetry {
  let tap: Tap
  let deadline: number | undefined

  const deliver: Deliver = (force) => client.queue.drain(force, deadline)
  const [client, scheduler] = createScheduledClient(options, deliver, {
    name: ['bun', 'deno'].find((name) => name in process.versions) ?? 'node',
    fetch: (...args) => Reflect.apply(tap.originalFetch, globalThis, args),
  })

  const flushBeforeExit = async () => {
    tap.tracker.settle()
    // The flush itself brings the event again. Without news, the process must then be let go.
    if (deadline || !scheduler.hasNews) return
    deadline = Date.now() + EXIT_DEADLINE_MS
    await scheduler.flush()
    deadline = undefined
    scheduler.hasNews = false
  }

  tap = sharedTap()
  const leaveTap = tap.join(client.listener, flushBeforeExit)
  const ownListener = new Set([client.listener])

  return presentClient(client, {
    fetch: tap.fetch,
    instrument: (target) => tap.tracker.watch(target, ownListener),
    configure(changes) {
      client.configure(changes)
      scheduler.wake(true)
    },
    flush() {
      tap.tracker.settle()
      return scheduler.flush()
    },
    stop() {
      tap.tracker.settle()
      leaveTap()
      ownListener.clear()
      client.close()
      scheduler.stop()
      return scheduler.flush()
    },
  })
}
