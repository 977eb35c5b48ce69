import { contain } from '../base/contain.js'
import { disposable } from '../base/disposable.js'
import { warnOfUnknownKeys } from '../base/keys.js'
import type { TagsInput } from '../base/tags-input.js'
import type { Subscription } from '../metrics/channel.js'
import type { MeterFactory } from '../metrics/factory.js'
import type { Instrument } from '../metrics/instrument-types.js'
import type { Meter } from '../metrics/meter.js'
import { globalRegistry, type Registry, type Watcher } from '../metrics/registry.js'
import type { Tags } from '../wire/records.js'

// Declares `Disposable` in a project that lacks it.
export type {} from '../base/disposable.js'

const MAX_LISTED_MEASUREMENTS = 20

/** One value as an instrument took it. */
export interface Measurement {
  value: number
  /** As reported: renamed and flattened, with the meter's and the instrument's own. */
  tags: Readonly<Tags>
  /** In epoch milliseconds, or by the recorder's `now`. */
  time: number
}

/** Names an instrument that may not exist yet. The first one that matches is recorded. */
export interface MetricTarget<Owner extends string | Meter = string> {
  /** Leave it out for a global meter, or one that is given itself. */
  factory?: MeterFactory
  meter: Owner
  instrument: string
}

/** Holds the measurements of one instrument. */
export interface MetricRecorder {
  /** A copy of what is held, oldest first. */
  readonly measurements: Measurement[]
  readonly last: Measurement | undefined
  /** Like `measurements`, and can empty the recorder in the same step. */
  snapshot(options?: { clear?: boolean }): Measurement[]
  clear(): void
  /** The measurements that have these tags, or with `exact`, these and no others. */
  withTags<Given extends object = Tags>(tags: TagsInput<Given>, options?: { exact?: boolean }): Measurement[]
  /** Reads an observable instrument once. It throws what the `observe` function throws. */
  poll(): void
  /** Resolves with all that is held once that is at least `count`. The timeout is 5 s by default. */
  waitFor(
    count: number,
    options?: { timeoutMs?: number; signal?: AbortSignal; clear?: boolean },
  ): Promise<Measurement[]>
  /** Stops recording, and fails every wait. What is held can still be read. */
  dispose(): void
}

/** A hand-written factory can be heard if it hands out the global meters. */
function globalRegistryBehind({ factory, meter }: MetricTarget<string | Meter>): Registry | undefined {
  const made = typeof meter === 'string' ? contain(() => factory?.meter(meter)) : undefined
  return made?.scope === 'global' ? globalRegistry() : undefined
}

function registryOf(target: MetricTarget<string | Meter>): Registry {
  warnOfUnknownKeys(target, ['factory', 'meter', 'instrument'], 'recordMetric')
  const owner = typeof target.meter === 'string' ? target.factory : target.meter
  if (owner === undefined || owner === null) return globalRegistry()
  const registry = (owner as { registry?: Registry }).registry ?? globalRegistryBehind(target)
  if (!registry)
    throw new TypeError('recordMetric can hear only a factory of createMeterFactory, or a meter of one')
  if (registry.isEnded) throw new TypeError('recordMetric cannot hear a factory that was disposed')
  return registry
}

/** Meters of one name differ by version and tags, and each has its own object of tags. */
const isMeter = (info: Instrument['meter'], wanted: string | Meter) =>
  typeof wanted === 'string' ? info.name === wanted : info.tags === wanted.tags

/** Records an instrument's measurements for a test, whatever the rules say. */
export function recordMetric(
  target: Instrument | MetricTarget<string | Meter>,
  options?: { now?: () => number },
): MetricRecorder & Disposable
/** The signature that `ReturnType` and mocks read: a stand-in need not work with `using`. */
export function recordMetric(
  target: Instrument | MetricTarget,
  options?: { now?: () => number },
): MetricRecorder
export function recordMetric(
  target: Instrument | MetricTarget<string | Meter>,
  options: { now?: () => number } = {},
): MetricRecorder {
  const { now = () => Date.now() } = options
  warnOfUnknownKeys(options, ['now'], 'recordMetric')
  const isInstrument = 'channel' in target
  const name = isInstrument ? target.name : target.instrument
  if (!name || !target.meter)
    throw new TypeError('recordMetric takes an instrument, or { factory, meter, instrument }')
  const registry = isInstrument ? undefined : registryOf(target)
  const held: Measurement[] = []
  const waiters = new Set<() => void>()
  const pollErrors: unknown[] = []
  let instrument: Instrument | undefined
  let unsubscribe: (() => void) | undefined
  let isDisposed = false

  const subscription: Subscription = {
    owner: held,
    ended: dispose,
    onError: (error) => pollErrors.push(error),
    tagsFor: (tags) => tags,
    sinkFor: (tags) => (value) => {
      held.push({ value, tags: { ...tags }, time: now() })
      for (const check of waiters) check()
    },
  }
  const watcher: Watcher = {
    published(candidate) {
      const isMatch = isInstrument || (candidate.name === name && isMeter(candidate.meter, target.meter))
      if (instrument || !isMatch) return
      instrument = candidate
      unsubscribe = candidate.channel.subscribe(subscription)
    },
    ended: dispose,
  }
  registry?.watchers.add(watcher)
  for (const candidate of isInstrument ? [target] : (registry?.instruments ?? []))
    watcher.published(candidate)

  function dispose(): void {
    isDisposed = true
    registry?.watchers.delete(watcher)
    unsubscribe?.()
    for (const check of waiters) check()
  }

  const snapshot: MetricRecorder['snapshot'] = ({ clear } = {}) => (clear ? held.splice(0) : [...held])

  function shortfall(count: number, cause: string): Error {
    const lines = held.slice(0, MAX_LISTED_MEASUREMENTS).map((m) => `  ${m.value} ${JSON.stringify(m.tags)}`)
    if (held.length > lines.length) lines.push(`  and ${held.length - lines.length} more`)
    if (!instrument) lines.push('  No such instrument was made.')
    if (instrument?.dropped) lines.push(`  ${instrument.dropped} dropped as NaN, infinite or negative`)
    return new Error(
      [`${cause} with ${held.length} of ${count} measurements of "${name}"`, ...lines].join('\n'),
    )
  }

  const waitFor: MetricRecorder['waitFor'] = (count, waitOptions = {}) =>
    new Promise((resolve, reject) => {
      const { timeoutMs = 5000, signal, clear } = waitOptions
      warnOfUnknownKeys(waitOptions, ['timeoutMs', 'signal', 'clear'], 'waitFor')
      if (!Number.isInteger(count) || count < 1) throw new RangeError('waitFor needs a count of 1 or more')
      function check(): void {
        if (signal?.aborted) reject(signal.reason)
        else if (held.length >= count) resolve(snapshot({ clear }))
        else if (isDisposed) reject(shortfall(count, 'Recording ended'))
        else return
        stopWaiting()
      }
      function stopWaiting(): void {
        clearTimeout(timer)
        waiters.delete(check)
        signal?.removeEventListener('abort', check)
      }
      const timer = setTimeout(
        () => {
          reject(shortfall(count, `Timed out after ${timeoutMs} ms`))
          stopWaiting()
        },
        // A longer delay, such as Infinity, would fire at once.
        Math.min(timeoutMs, 2 ** 31 - 1),
      )
      waiters.add(check)
      signal?.addEventListener('abort', check)
      check()
    })

  return disposable<MetricRecorder>({
    get measurements() {
      return snapshot()
    },
    get last() {
      return held.at(-1)
    },
    snapshot,
    clear: () => void held.splice(0),
    withTags: (wanted, { exact } = {}) =>
      held.filter(
        ({ tags }) =>
          Object.entries(wanted).every(([key, value]) => tags[key] === value) &&
          (!exact || Object.keys(tags).length === Object.keys(wanted).length),
      ),
    poll() {
      instrument?.channel.poll(subscription)
      if (pollErrors.length) throw pollErrors.splice(0)[0]
    },
    waitFor,
    dispose,
  })
}
