import type { TagsInput } from '../base/tags-input.js'
import type { Observe } from './channel.js'
import { checkKeys } from './check-keys.js'
import { checkText, createInstrument, differenceBetween, isObservable } from './instrument.js'
import type {
  Counter,
  Gauge,
  Histogram,
  Instrument,
  InstrumentKind,
  InstrumentOptions,
  MeterInfo,
  ObservableOptions,
} from './instrument-types.js'
import { checkedTags } from './tag-fields.js'
import type { TagSchema, TagSet } from './tags.js'

const INSTRUMENT_OPTIONS = ['unit', 'description', 'tags', 'fixedTags']

/** With the name, these identify a meter. */
export interface MeterOptions<Given = TagSet> {
  version?: string
  /** Added to every measurement of the meter's instruments. */
  tags?: Given
}

type NoTags = Record<never, never>

type MakeObservable = <const Schema extends TagSchema = NoTags, Given extends object = TagSet>(
  name: string,
  options: ObservableOptions<Schema, TagsInput<Given>>,
) => Instrument

/** Makes instruments. Asked again for a name, it returns the same one, or throws if the definition differs. */
export interface Meter extends MeterInfo {
  /** A sum that only grows, such as orders placed. */
  counter<const Schema extends TagSchema = NoTags, Given extends object = TagSet>(
    name: string,
    options?: InstrumentOptions<Schema, TagsInput<Given>>,
  ): Counter<Schema>
  /** A sum that also shrinks, such as items in carts. */
  upDownCounter: Meter['counter']
  /** A value whose last reading counts, such as a battery level. */
  gauge<const Schema extends TagSchema = NoTags, Given extends object = TagSet>(
    name: string,
    options?: InstrumentOptions<Schema, TagsInput<Given>>,
  ): Gauge<Schema>
  /** A distribution, such as durations. */
  histogram<const Schema extends TagSchema = NoTags, Given extends object = TagSet>(
    name: string,
    options?: InstrumentOptions<Schema, TagsInput<Given>>,
  ): Histogram<Schema>
  /** A growing total that is read on demand. */
  observableCounter: MakeObservable
  /** A total that may shrink, read on demand. */
  observableUpDownCounter: MakeObservable
  /** A value that is read on demand. */
  observableGauge: MakeObservable
}

export function meterInfo(name: string, options: MeterOptions, scope: MeterInfo['scope']): MeterInfo {
  if (!name) throw new TypeError('phasewire: a meter needs a name')
  checkText(name, "a meter's name", 255)
  checkKeys(options, ['version', 'tags'], `the meter "${name}"`)
  checkText(options.version, `the version of the meter "${name}"`, 63)
  return { name, version: options.version, tags: checkedTags(options.tags, `the meter "${name}"`), scope }
}

export function createMeter(info: MeterInfo, publish: (instrument: Instrument) => void): Meter {
  const instruments = new Map<string, Instrument>()

  const maker =
    (kind: InstrumentKind) =>
    <Made extends Instrument>(name: string, options: InstrumentOptions & { observe?: unknown } = {}) => {
      checkKeys(
        options,
        isObservable(kind) ? [...INSTRUMENT_OPTIONS, 'observe'] : INSTRUMENT_OPTIONS,
        `the ${kind} "${name}"`,
      )
      const wanted = createInstrument(info, kind, name, options)
      const instrument = instruments.get(name) ?? wanted
      const difference = differenceBetween(instrument, wanted)
      if (difference) {
        throw new TypeError(
          `phasewire: the meter "${info.name}" has "${name}" already, and it differs in its ${difference}. ` +
            'Repeat the first definition, or choose another name',
        )
      }
      if (isObservable(kind)) {
        if (typeof options.observe !== 'function') {
          throw new TypeError(`phasewire: "${name}" needs an observe function, such as () => queue.length`)
        }
        instrument.channel.observe = options.observe as Observe
      }
      if (instrument === wanted) {
        instruments.set(name, instrument)
        publish(instrument)
      }
      return instrument as Made
    }

  return {
    ...info,
    counter: maker('counter'),
    upDownCounter: maker('upDownCounter'),
    gauge: maker('gauge'),
    histogram: maker('histogram'),
    observableCounter: maker('observableCounter'),
    observableUpDownCounter: maker('observableUpDownCounter'),
    observableGauge: maker('observableGauge'),
  }
}
