import { measureWith, type PhaseSource } from './measure.js'
import type { TelemetryOptions } from './options.js'
import { createScheduledClient, type Deliver } from './scheduler.js'
import { serverTimingOf } from './server-timing.js'
import { presentClient, type Telemetry } from './telemetry.js'
import { watchFetch } from './watch-fetch.js'

/** Looks `fetch` up at each call, as the app's own calls do. */
const currentFetch: typeof fetch = (...args) => fetch(...args)

const fromHeaders: PhaseSource = () => (answer, done) =>
  done({ timing: 'unsupported', serverTiming: serverTimingOf(answer.response) })

/**
 * Makes a client that patches nothing: it measures `telemetry.fetch` and what `instrumentFetch` wraps, up to
 * the response headers. Throws a `TypeError` that names any wrong option.
 */
export function createTelemetry(options: TelemetryOptions): Telemetry {
  const deliver: Deliver = (force) => client.queue.drain(force)
  const [client, scheduler] = createScheduledClient(options, deliver, { name: 'other', fetch: currentFetch })

  return presentClient(client, {
    patchesNothing: true,
    fetch: watchFetch(currentFetch, measureWith([client.listener], fromHeaders)),
    configure(changes) {
      client.configure(changes)
      scheduler.wake(true)
    },
    flush: scheduler.flush,
    stop() {
      client.close()
      scheduler.stop()
      return scheduler.flush()
    },
  })
}

/**
 * Measures a fetch-like function that the client does not see by itself, such as a library's own. The result
 * has the same signature. Do not wrap one that ends in a `fetch` that the same client has patched.
 */
export function instrumentFetch<Fetch extends (...args: never[]) => Promise<unknown>>(
  target: Fetch,
  telemetry: Telemetry,
): Fetch {
  if (typeof target !== 'function' || !telemetry?.listener) {
    throw new TypeError('phasewire: instrumentFetch takes a fetch-like function, and then a client')
  }
  const isMeasured =
    (target as unknown) === telemetry.fetch || ((target as unknown) === fetch && !telemetry.patchesNothing)
  if (isMeasured) return target
  return telemetry.instrument?.(target) ?? watchFetch(target, measureWith([telemetry.listener], fromHeaders))
}
