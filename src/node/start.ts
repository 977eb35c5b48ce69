import { type Client, createClient } from '../core/client.js'
import type { TelemetryOptions } from '../core/options.js'
import { createScheduler } from '../core/scheduler.js'
import { presentClient, type Telemetry } from '../core/telemetry.js'
import { sharedTap, type Tap } from './tap.js'

/** How long a collector that hangs may delay the end of a process. */
const EXIT_DEADLINE_MS = 3000

/**
 * Measures every global `fetch` of this thread in Node or Bun, with connection phases, and flushes before a
 * natural exit. Throws a `TypeError` that names any wrong option.
 */
export function start(options: TelemetryOptions): Telemetry {
  let client: Client
  let tap: Tap
  let deadline: number | undefined
  let recordedAtExit: number | undefined

  const scheduler = createScheduler(
    () => client,
    async (force) => {
      await client.queue.drain(force, deadline)
      return client.queue.parcels.size
    },
  )
  client = createClient(options, {
    name: ['bun', 'deno'].find((name) => name in process.versions) ?? 'node',
    fetch: (...args) => Reflect.apply(tap.originalFetch, globalThis, args),
    wake: scheduler.wake,
  })

  const flushBeforeExit = async () => {
    tap.tracker.settle()
    // The flush itself brings the event again. Without news, the process must then be let go.
    if (deadline || recordedAtExit === client.batcher.stats().recorded) return
    deadline = Date.now() + EXIT_DEADLINE_MS
    await scheduler.flush()
    deadline = undefined
    recordedAtExit = client.batcher.stats().recorded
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
