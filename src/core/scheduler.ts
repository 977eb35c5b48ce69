import { ignore } from '../delivery/contain.js'
import { setTimer } from '../delivery/timers.js'
import type { Client } from './client.js'

const DEFAULT_FLUSH_INTERVAL_MS = 3000
const MIN_RETRY_DELAY_MS = 250

/** Sends what is queued, and resolves to whether anything still waits. */
export type Deliver = (force?: boolean) => Promise<unknown>

/** Decides when a long-lived client delivers. Edge clients have none: they deliver with each invocation. */
export interface Scheduler {
  wake(isUrgent?: boolean): void
  /** Delivers now. `force` overrides the backoff. It never rejects. */
  run(force?: boolean): Promise<void>
  flush(): Promise<void>
  stop(): void
}

export function createScheduler(getClient: () => Client, deliver: Deliver): Scheduler {
  const running = new Set<Promise<void>>()
  let dueAt = Infinity
  let cancel: (() => void) | undefined
  let isStopped = false

  const clear = () => {
    cancel?.()
    dueAt = Infinity
  }

  const schedule = (delayMs: number) => {
    if (isStopped || performance.now() + delayMs >= dueAt) return
    clear()
    dueAt = performance.now() + delayMs
    cancel = setTimer(run, delayMs, true)
  }

  const cycle = async (force?: boolean) => {
    const client = getClient()
    if (!client.seal() || !(await deliver(force))) return
    const { retryAt, notBefore } = client.queue
    schedule(Math.max(Math.max(retryAt, notBefore) - Date.now(), MIN_RETRY_DELAY_MS))
  }

  const run = (force?: boolean) => {
    clear()
    const work = cycle(force).catch(ignore)
    running.add(work)
    return work.then(() => void running.delete(work))
  }

  return {
    run,
    wake(isUrgent) {
      // A full batch goes in a microtask of its own: a busy loop may not let a timer run for a long time.
      if (isUrgent) Promise.resolve().then(() => run())
      // A plugin may ask while the client is still being made.
      else schedule(getClient()?.options().flushIntervalMs ?? DEFAULT_FLUSH_INTERVAL_MS)
    },
    async flush() {
      await Promise.all([...running, run(true)])
      // A second round carries the report of whatever the first one dropped.
      await run()
    },
    stop() {
      isStopped = true
      clear()
    },
  }
}
