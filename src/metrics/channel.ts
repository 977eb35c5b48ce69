import { safely } from './safely.js'
import { createSeriesIndex } from './series-index.js'
import type { TagField } from './tag-fields.js'
import type { TagSet } from './tags.js'

/** Why a measurement was refused. */
export type DropCause = 'not-finite' | 'negative'

/** Takes the values of one series. It must not throw. */
export type Sink = (value: number) => void

export interface Subscription {
  /** One owner hears each measurement once, even if two factories subscribed it to a global meter. */
  owner: object
  sinkFor(tags: TagSet): Sink
  dropped?(cause: DropCause): void
  /** The instrument's factory was disposed. */
  ended?(): void
  onError?: ((error: unknown) => void) | undefined
}

export interface Series {
  tags: TagSet
  /** The subscriptions that `sink` was made for. */
  audience: readonly Subscription[] | undefined
  sink: Sink | undefined
}

export type Observe = (report: (value: number, tags?: unknown) => void) => unknown

interface ChannelOptions {
  fields: readonly TagField[]
  /** The meter's and the instrument's own. */
  constantTags: TagSet
  isMonotonic: boolean
  /** Whether readings of one series in one poll add up, as they do where two values became `_OTHER`. */
  isSum: boolean
  /** The instrument's public counters, which the channel keeps up to date. */
  state: { enabled: boolean; dropped: number }
}

/** Carries an instrument's measurements to whoever listens. */
export class Channel {
  observe: Observe | undefined
  readonly find: (tags: unknown) => Series
  readonly #options: ChannelOptions
  readonly #subscriptions = new Set<Subscription>()
  #audience: readonly Subscription[] = []

  constructor(options: ChannelOptions) {
    this.#options = options
    this.find = createSeriesIndex(options.fields, (tags) => seriesOf({ ...options.constantTags, ...tags }))
  }

  /** Returns the function that ends the subscription. */
  subscribe(subscription: Subscription): () => void {
    const update = () => {
      this.#audience = [...new Map([...this.#subscriptions].map((each) => [each.owner, each])).values()]
      this.#options.state.enabled = this.#audience.length > 0
    }
    this.#subscriptions.add(subscription)
    update()
    return () => {
      this.#subscriptions.delete(subscription)
      update()
    }
  }

  end(): void {
    for (const subscription of this.#subscriptions) subscription.ended?.()
  }

  measure(value: number, tags: unknown): void {
    if (this.#audience.length) this.deliver(value, this.find(tags))
  }

  /** For tags that no schema can name beforehand, such as those of enrichers. Declared tags win. */
  measureWith(value: number, tags: unknown, extraTags: TagSet | undefined): void {
    if (!this.#audience.length) return
    const series = this.find(tags)
    this.deliver(value, extraTags ? seriesOf({ ...extraTags, ...series.tags }) : series)
  }

  deliver(value: number, series: Series): void {
    const audience = this.#audience
    if (!audience.length || !this.#accepts(value, audience)) return
    if (series.audience !== audience) {
      series.sink = sinkForAll(audience, series.tags)
      series.audience = audience
    }
    series.sink?.(value)
  }

  /** Reads an observable instrument for one subscription alone. */
  poll(subscription: Subscription): void {
    const { observe } = this
    if (!observe || !this.#audience.includes(subscription)) return
    const readings = new Map<Series, number>()
    const report = (value: number, tags?: unknown) => {
      if (!this.#accepts(value, [subscription])) return
      const series = this.find(tags)
      readings.set(series, value + ((this.#options.isSum && readings.get(series)) || 0))
    }
    safely(() => observe(report), subscription.onError)
    for (const [series, value] of readings) subscription.sinkFor(series.tags)(value)
  }

  #accepts(value: number, audience: readonly Subscription[]): boolean {
    const isNumber = Number.isFinite(value)
    if (isNumber && (value >= 0 || !this.#options.isMonotonic)) return true
    this.#options.state.dropped++
    for (const subscription of audience) subscription.dropped?.(isNumber ? 'negative' : 'not-finite')
    return false
  }
}

const seriesOf = (tags: TagSet): Series => ({ tags, audience: undefined, sink: undefined })

function sinkForAll(audience: readonly Subscription[], tags: TagSet): Sink | undefined {
  const sinks = audience.map((subscription) => subscription.sinkFor(tags))
  if (sinks.length === 1) return sinks[0]
  return (value) => {
    for (const sink of sinks) sink(value)
  }
}
