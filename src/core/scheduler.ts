import { ignore } from '../delivery/contain.js'
import { setTimer } from '../delivery/timers.js'
import type { Client } from './client.js'

/** Also how often a client with a backlog looks whether its backoff has ended. */
const DEFAULT_FLUSH_INTERVAL_MS = 3000

/** Sends what is queued, and resolves to whether anything still waits. */
export type Deliver = (force?: boolean) => Promise<unknown>

/** Decides when a long-lived client delivers. Edge clients have none: they deliver with each invocation. */
export interface Scheduler {
  wake(isUrgent?: boolean): void
  /** Delivers now. `force` overrides the backoff. Resolves once no delivery is under way, and never rejects. */
  run(force?: boolean): Promise<void>
  flush(): Promise<void>
  stop(): void
}

export function createScheduler(getClient: () => Client | undefined, deliver: Deliver): Scheduler {
  let underWay: Promise<void> | undefined
  let cancel: (() => void) | undefined
  let isStopped = false

  const schedule = (delayMs = DEFAULT_FLUSH_INTERVAL_MS) => {
    if (!isStopped) cancel ??= setTimer(run, delayMs, true)
  }

  const cycle = async (force?: boolean) => {
    cancel?.()
    cancel = undefined
    if (getClient()?.seal() && (await deliver(force))) schedule()
  }

  const run = (force?: boolean) => {
    // In a microtask: not inside the call that filled a batch, nor behind timers that a busy loop starves.
    underWay = Promise.all([underWay, Promise.resolve(force).then(cycle).catch(ignore)]).then(ignore)
    return underWay
  }

  return {
    run,
    wake: (isUrgent) => (isUrgent ? run() : schedule(getClient()?.options().flushIntervalMs)),
    // The second round carries the report of whatever the first one dropped.
    flush: () => run(true).then(() => run()),
    stop() {
      isStopped = true
      cancel?.()
    },
  }
}
