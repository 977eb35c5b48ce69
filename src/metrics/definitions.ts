import type { TagsInput } from '../base/tags-input.js'
import type { MeterFactory } from './factory.js'
import type { Meter, MeterOptions } from './meter.js'
import { globalRegistry } from './registry.js'
import type { TagSet } from './tags.js'

/** Makes a module's instruments in the given factory, or on a global meter if there is none. */
export type MetricDefinitions<Instruments> = (factory?: MeterFactory) => Instruments

/** A registered symbol, because the command and the module that it lists may use two copies of the package. */
const MARK = /* @__PURE__ */ Symbol.for('phasewire.metric-definitions')

/** Defines a module's metrics in one place. `phasewire metrics MODULE` lists the exported definitions. */
export function defineMetrics<Instruments, Given extends object = TagSet>(
  meter: string | (MeterOptions<TagsInput<Given>> & { name: string }),
  define: (meter: Meter) => Instruments,
): MetricDefinitions<Instruments> {
  const { name, ...options } = typeof meter === 'string' ? { name: meter } : meter
  const bind = (factory?: MeterFactory) => define((factory ?? globalRegistry()).meter(name, options))
  return Object.assign(bind, { [MARK]: true })
}

export const isMetricDefinitions = (value: unknown): value is MetricDefinitions<unknown> =>
  typeof value === 'function' && MARK in value
