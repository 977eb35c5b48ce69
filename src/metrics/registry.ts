import { shared } from '../base/shared.js'
import type { TagsInput } from '../base/tags-input.js'
import type { Instrument, MeterInfo } from './instrument-types.js'
import { createMeter, type Meter, type MeterOptions, meterInfo } from './meter.js'
import { tagSetKey } from './tag-fields.js'
import type { TagSet } from './tags.js'

export interface Watcher {
  published(instrument: Instrument): void
  /** The registry's factory was disposed. */
  ended?(): void
}

/** The meters of one factory, or the global ones. */
export interface Registry {
  meter(name: string, options?: MeterOptions): Meter
  readonly instruments: readonly Instrument[]
  /** Told of each new instrument. */
  readonly watchers: Set<Watcher>
  /** Its factory was disposed. */
  isEnded: boolean
}

export function createRegistry(scope: MeterInfo['scope']): Registry {
  const meters = new Map<string, Meter>()
  const instruments: Instrument[] = []
  const watchers = new Set<Watcher>()

  function publish(instrument: Instrument): void {
    instruments.push(instrument)
    for (const watcher of watchers) watcher.published(instrument)
  }

  const registry: Registry = {
    instruments,
    watchers,
    isEnded: false,
    meter(name, options = {}) {
      const info = meterInfo(name, options, scope)
      const key = JSON.stringify([name, info.version]) + tagSetKey(info.tags)
      const meter =
        meters.get(key) ?? Object.defineProperty(createMeter(info, publish), 'registry', { value: registry })
      meters.set(key, meter)
      return meter
    },
  }
  return registry
}

/** All copies of the package share it, so a library's meters are heard whichever copy it loads. */
export const globalRegistry = (): Registry => shared('meters.1', () => createRegistry('global'))

/** A meter for a library that has no factory at hand. Every factory's listeners hear it, by their rules. */
export function globalMeter<Given extends object = TagSet>(
  name: string,
  options?: MeterOptions<TagsInput<Given>>,
): Meter {
  return globalRegistry().meter(name, options)
}
