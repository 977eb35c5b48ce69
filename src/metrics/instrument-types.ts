import type { ByUse } from '../base/by-use.js'
import type { Channel } from './channel.js'
import type { TagField } from './tag-fields.js'
import type { TagArguments, TagSchema, TagSet, TagValues } from './tags.js'

/** The name of the meter's method that made an instrument. */
export type InstrumentKind =
  | 'counter'
  | 'upDownCounter'
  | 'gauge'
  | 'histogram'
  | 'observableCounter'
  | 'observableUpDownCounter'
  | 'observableGauge'

/** What identifies a meter. */
export interface MeterInfo {
  readonly name: string
  readonly version?: string | undefined
  readonly tags: TagSet
  /** `local` if a factory made the meter, else `global`. */
  readonly scope: 'global' | 'local'
}

/** The definition of an instrument, besides its name and kind. */
export interface InstrumentOptions<Schema extends TagSchema = TagSchema, Given = TagSet> {
  /** A UCUM unit such as `s` or `By`, or what is counted in braces: `{order}`. */
  unit?: string
  description?: string
  /** The tags that each measurement gives. */
  tags?: Schema
  /** Added to every measurement. */
  fixedTags?: Given
}

/** What all kinds of instrument have. */
export interface Instrument {
  readonly meter: MeterInfo
  readonly name: string
  readonly kind: InstrumentKind
  readonly unit?: string | undefined
  readonly description?: string | undefined
  readonly fixedTags: TagSet
  /** Whether anyone listens. Check it before working out a costly value. */
  readonly enabled: boolean
  /** How many measurements were refused: NaN, infinite, or negative for a counter. */
  readonly dropped: number
  /** @internal */
  readonly fields: readonly TagField[]
  /** @internal */
  readonly channel: Channel
}

/** Takes one measurement. A wrong, missing or extra tag does not compile. It never throws. */
export type Measure<Schema> = <const Given extends TagValues<Schema>>(
  value: number,
  ...tags: TagArguments<Schema, Given>
) => void

type NoTags = Record<never, never>

type Bind<Schema, Bound> = <const Given extends TagValues<Schema>>(
  ...tags: TagArguments<Schema, Given>
) => Bound

/** A sum of steps. A counter takes no negative step; an up-down counter does. */
export interface Counter<Schema = NoTags> extends Instrument {
  /** Without a step, it counts one. */
  readonly add: {
    <const Given extends TagValues<Schema>, Use extends string = 'call'>(
      ...tags: ByUse<Use, [...TagArguments<Schema, Given>, ...never[]], [value: number, ...never[]]>
    ): void
    // A hand-written counter's parameters get types only if both signatures have the same type parameters.
    <const Given extends TagValues<Schema>, _Use extends string = 'call'>(
      value: number,
      ...tags: TagArguments<Schema, Given>
    ): void
  }
  /** Looks the tags up once, for a hot path. */
  readonly bind: Bind<Schema, { add(value: number): void; add(...noStep: never[]): void }>
}

/** The distribution of the recorded values. */
export interface Histogram<Schema = NoTags> extends Instrument {
  readonly record: Measure<Schema>
  /** Looks the tags up once, for a hot path. */
  readonly bind: Bind<Schema, { record(value: number): void }>
}

/** The last recorded value. */
export type Gauge<Schema = NoTags> = Histogram<Schema>

/** The definition of an instrument that is read when a listener polls it. */
export interface ObservableOptions<Schema extends TagSchema = TagSchema, Given = TagSet>
  extends InstrumentOptions<Schema, Given> {
  /** Returns the value, or calls `report` for each series before it returns. Counters give their running total. */
  observe(report: Measure<NoInfer<Schema>>): void
}
