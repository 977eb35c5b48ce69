import type { TelemetryOptions } from '../core/options.js'
import { contain } from '../delivery/contain.js'
import type { Invocation, Sender } from './invocation.js'
import { createSender, senders } from './sender.js'
import type { WaitUntil } from './wait-until.js'

export interface EdgeOptions extends Omit<TelemetryOptions, 'pages' | 'worker'> {
  /** How long a record waits for others to share its upload: 1,000 by default, and at most 10,000. */
  flushIntervalMs?: number
  /** For a runtime that has `waitUntil` neither in the handler's arguments nor in a known global. */
  waitUntil?: WaitUntil
}

export type OptionsSource<Env> = EdgeOptions | ((env: Env) => EdgeOptions)

/** Options that differ for every request must not fill the memory. */
const MAX_SENDERS = 100

/** Returns a function that gives an invocation its client. Fixed options are checked at once. */
export function readOptions<Env>(source: OptionsSource<Env>): (env: Env) => Invocation {
  if (typeof source !== 'function') {
    const { waitUntil, ...options } = { ...source }
    const sender = createSender(options)
    return () => ({ sender, waitUntil })
  }

  const byOptions = new Map<string | undefined, Sender>()
  let lastProblem: string
  return (env) => {
    try {
      const { waitUntil, ...options } = { ...source(env) }
      // By value, since some runtimes make a new second argument for each request.
      const key = contain(() => JSON.stringify({ ...options, plugins: undefined }))
      const sender = byOptions.get(key) ?? createSender(options)
      byOptions.set(key, sender)
      for (const [oldKey, oldest] of byOptions) {
        if (byOptions.size <= MAX_SENDERS) break
        byOptions.delete(oldKey)
        senders.delete(oldest)
      }
      return { sender, waitUntil }
    } catch (error) {
      // A missing variable must not take the app down, nor fill its log.
      if (lastProblem !== `${error}`) console.error('phasewire: not measuring,', error)
      lastProblem = `${error}`
      return {}
    }
  }
}
