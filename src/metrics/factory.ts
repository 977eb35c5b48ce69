import { disposable } from '../base/disposable.js'
import type { TagsInput } from '../base/tags-input.js'
import { checkKeys } from './check-keys.js'
import { type MetricsConfig, parseMetricRules, settingsFor } from './config.js'
import type { Instrument } from './instrument-types.js'
import { type Attachment, createAttachment, type MetricListener } from './listener.js'
import type { Meter, MeterOptions } from './meter.js'
import { createRegistry, globalRegistry, type Registry } from './registry.js'
import { checkedRule, decidingRule, type MetricRule } from './rules.js'
import { safely } from './safely.js'
import { checkedTags, isPlainObject } from './tag-fields.js'
import type { TagSet } from './tags.js'

// Declares `Disposable` in a project that lacks it.
export type {} from '../base/disposable.js'

/** The options of `createMeterFactory`. */
export interface MeterFactoryOptions<Given = TagSet> {
  listeners?: readonly MetricListener[]
  /** Without rules, everything is on. With rules, even an empty list, what matches none is off. */
  rules?: readonly MetricRule[] | MetricsConfig | undefined
  /** Added to every measurement that the factory's listeners hear. */
  tags?: Given
  /** Gets what a listener or an `observe` function throws. By default that is ignored. */
  onError?: (error: unknown) => void
}

/** Owns meters, and connects them and the global ones to listeners. */
export interface MeterFactory {
  /** Returns the same meter for the same name, version and tags. */
  meter<Given extends object = TagSet>(name: string, options?: MeterOptions<TagsInput<Given>>): Meter
  addListener(listener: MetricListener): void
  removeListener(listener: MetricListener): void
  clearListeners(): void
  /** Replaces the rules, for existing instruments too. Wrong rules throw and change nothing. */
  setRules(rules: MeterFactoryOptions['rules']): void
  /**
   * Adds a library's rules beside the app's. They outlast `setRules`, and lose to an app's rule that is as
   * specific. Returns a function that removes them. A hand-written factory may lack it.
   */
  addRules?(rules: readonly MetricRule[] | MetricsConfig): () => void
  /** Ends all meters and removes all listeners. Measuring then does nothing, and `meter` throws. */
  dispose(): void
  /** @internal */
  readonly registry: Registry
}

const checkedRules = (given: readonly MetricRule[] | MetricsConfig) =>
  Array.isArray(given) ? given.map(checkedRule) : parseMetricRules(given as MetricsConfig)

/** Makes a factory that shares nothing with any other. It starts no timer and does no I/O. */
export function createMeterFactory<Given extends object = TagSet>(
  options?: MeterFactoryOptions<TagsInput<Given>>,
): Required<MeterFactory> & Disposable
/** The signature that `ReturnType` and mocks read: a stand-in need not work with `using`. */
export function createMeterFactory(options?: MeterFactoryOptions): MeterFactory
export function createMeterFactory(options: MeterFactoryOptions = {}): MeterFactory {
  checkKeys(options, ['listeners', 'rules', 'tags', 'onError'], 'the meter factory')
  const { onError } = options
  const context = { tags: checkedTags(options.tags, 'the meter factory'), onError }
  const registry = createRegistry('local')
  const attachments = new Map<MetricListener, Attachment & { detach?: unknown }>()
  const watcher = { published: applyRules }
  let rules: readonly MetricRule[] | undefined
  let config: MetricsConfig = {}
  const addedRules = new Set<readonly MetricRule[]>()

  function applyRules(instrument: Instrument): void {
    const all = [...addedRules, rules ?? []].flat()
    for (const [listener, attachment] of attachments) {
      attachment.setEnabled(
        instrument,
        decidingRule(all, instrument, listener.name, onError)?.enabled ?? !rules,
      )
    }
  }

  function reconfigure(listeners: Iterable<MetricListener>): void {
    for (const listener of listeners) {
      safely(() => listener.configure?.(settingsFor(config, listener.name)), onError)
    }
    for (const instrument of [...registry.instruments, ...globalRegistry().instruments])
      applyRules(instrument)
  }

  function checkNotDisposed(): void {
    if (registry.isEnded) throw new Error('phasewire: this meter factory was disposed')
  }

  const factory: MeterFactory = disposable<Required<MeterFactory>>({
    registry,
    meter(name, meterOptions) {
      checkNotDisposed()
      return registry.meter(name, meterOptions)
    },
    addListener(listener) {
      checkNotDisposed()
      if (!isPlainObject(listener as unknown)) {
        throw new TypeError('phasewire: a metric listener must be an object, such as consoleListener()')
      }
      if (attachments.has(listener)) return
      const attachment = createAttachment(listener, context)
      const detach = safely(() => listener.attached?.(attachment.poll), onError)
      attachments.set(listener, { ...attachment, detach })
      globalRegistry().watchers.add(watcher)
      reconfigure([listener])
    },
    removeListener(listener) {
      const { end, detach } = attachments.get(listener) ?? {}
      attachments.delete(listener)
      if (!attachments.size) globalRegistry().watchers.delete(watcher)
      end?.()
      if (typeof detach === 'function') safely(() => detach(), onError)
    },
    clearListeners() {
      for (const listener of attachments.keys()) factory.removeListener(listener)
    },
    setRules(given) {
      rules = given && checkedRules(given)
      config = Array.isArray(given) ? {} : ((given ?? {}) as MetricsConfig)
      reconfigure(attachments.keys())
    },
    addRules(given) {
      const added = checkedRules(given)
      addedRules.add(added)
      reconfigure([])
      return () => {
        if (addedRules.delete(added)) reconfigure([])
      }
    },
    dispose() {
      registry.isEnded = true
      factory.clearListeners()
      for (const { channel } of registry.instruments) channel.end()
      for (const { ended } of registry.watchers) ended?.()
      registry.watchers.clear()
    },
  })

  registry.watchers.add(watcher)
  factory.setRules(options.rules)
  for (const listener of options.listeners ?? []) factory.addListener(listener)
  return factory
}
