import { checkKeys } from './check-keys.js'
import { type MetricsConfig, parseMetricRules, settingsFor } from './config.js'
import type { Instrument } from './instrument-types.js'
import { type Attachment, createAttachment, type MetricListener } from './listener.js'
import type { Meter, MeterOptions } from './meter.js'
import { createRegistry, globalRegistry, type Registry } from './registry.js'
import { checkedRule, isEnabled, type MetricRule } from './rules.js'
import { safely } from './safely.js'
import { checkedTags, isPlainObject } from './tag-fields.js'
import type { TagSet } from './tags.js'

/** The options of `createMeterFactory`. */
export interface MeterFactoryOptions {
  listeners?: readonly MetricListener[]
  /** Without rules, everything is on. With rules, even an empty list, what matches none is off. */
  rules?: readonly MetricRule[] | MetricsConfig | undefined
  /** Added to every measurement that the factory's listeners hear. */
  tags?: TagSet
  /** Gets what a listener or an `observe` function throws. By default that is ignored. */
  onError?: (error: unknown) => void
}

/** Owns meters, and connects them and the global ones to listeners. */
export interface MeterFactory {
  /** Returns the same meter for the same name, version and tags. */
  meter(name: string, options?: MeterOptions): Meter
  addListener(listener: MetricListener): void
  removeListener(listener: MetricListener): void
  clearListeners(): void
  /** Replaces the rules, for existing instruments too. Wrong rules throw and change nothing. */
  setRules(rules: MeterFactoryOptions['rules']): void
  /** Ends all meters and removes all listeners. Measuring then does nothing, and `meter` throws. */
  dispose(): void
  /** @internal */
  readonly registry: Registry
}

/** Makes a factory that shares nothing with any other. It starts no timer and does no I/O. */
export function createMeterFactory(options: MeterFactoryOptions = {}): MeterFactory {
  checkKeys(options, ['listeners', 'rules', 'tags', 'onError'], 'the meter factory')
  const { onError } = options
  const context = { tags: checkedTags(options.tags, 'the meter factory'), onError }
  const registry = createRegistry('local')
  const attachments = new Map<MetricListener, Attachment & { detach?: unknown }>()
  const watcher = { published: applyRules }
  let rules: readonly MetricRule[] | undefined
  let config: MetricsConfig = {}
  let isDisposed = false

  function applyRules(instrument: Instrument): void {
    for (const [listener, attachment] of attachments) {
      attachment.setEnabled(instrument, !rules || isEnabled(rules, instrument, listener.name))
    }
  }

  function reconfigure(listeners: Iterable<MetricListener>): void {
    for (const listener of listeners) {
      safely(() => listener.configure?.(settingsFor(config, listener.name)), onError)
    }
    for (const instrument of [...registry.instruments, ...globalRegistry.instruments]) applyRules(instrument)
  }

  function checkNotDisposed(): void {
    if (isDisposed) throw new Error('phasewire: this meter factory was disposed')
  }

  const factory: MeterFactory = {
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
      globalRegistry.watchers.add(watcher)
      reconfigure([listener])
    },
    removeListener(listener) {
      const { end, detach } = attachments.get(listener) ?? {}
      attachments.delete(listener)
      if (!attachments.size) globalRegistry.watchers.delete(watcher)
      end?.()
      if (typeof detach === 'function') safely(() => detach(), onError)
    },
    clearListeners() {
      for (const listener of attachments.keys()) factory.removeListener(listener)
    },
    setRules(given) {
      const isList = Array.isArray(given)
      rules = isList ? given.map(checkedRule) : given && parseMetricRules(given as MetricsConfig)
      config = isList ? {} : ((given ?? {}) as MetricsConfig)
      reconfigure(attachments.keys())
    },
    dispose() {
      isDisposed = true
      factory.clearListeners()
      for (const { channel } of registry.instruments) channel.end()
      for (const { ended } of registry.watchers) ended?.()
      registry.watchers.clear()
    },
  }

  registry.watchers.add(watcher)
  factory.setRules(options.rules)
  for (const listener of options.listeners ?? []) factory.addListener(listener)
  return factory
}
