import type { Protocol } from '../delivery/protocol.js'
import type { Redactor } from '../routes/redaction.js'
import type { ResolverOptions } from '../routes/resolver.js'
import type { Batch, Payload } from '../wire/batch.js'
import type { RequestRecord, Tags, TelemetryRecord } from '../wire/records.js'

/** What the `telemetry` key of a fetch call's init object can set for that one call. */
export interface RequestOptions {
  /** The template to report, in place of the declared routes. */
  route?: string
  operation?: string
  dependency?: string
  tags?: Tags
  /** Redacts every value of this URL that is not marked safe. */
  redactor?: Redactor
  /** Runs after the client's own enrichers. */
  enrich?: Enricher | readonly Enricher[]
  /** Leaves the call unrecorded. */
  skip?: boolean
}

declare global {
  interface RequestInit {
    /** Phasewire's settings for this one call. Native `fetch` ignores them. */
    telemetry?: RequestOptions
  }
}

/** A call as the app made it. It holds real values, and none of it is uploaded. */
export interface SentRequest {
  /** In upper case. */
  method: string
  /** Absolute wherever the runtime can make it so; empty if it cannot be read without side effects. */
  url: string
  /** The init object given to `fetch`. */
  init?: RequestInit
  /** @internal What the app gave for the URL. It and `base` give `url` and `parsed` when measuring begins. */
  given: unknown
  /** @internal */
  base?: string
  /** @internal The address of the page that made the call. */
  pageUrl?: string
  /** @internal */
  isPrerendering?: boolean
  /** @internal */
  parsed?: URL
  /** @internal The headers of the edge invocation that made the call, where that is certain. */
  incoming?: Headers
  /** @internal The arguments that `fetch` will get. Only trace propagation replaces any. */
  args?: unknown[]
  /** @internal Opened, and about to be sent. */
  xhr?: XMLHttpRequest
  /** @internal The body as given to `fetch` in its init object, or to `send`. Never read a stream. */
  body?: unknown
  /** @internal */
  options?: RequestOptions
  /** @internal Epoch milliseconds. */
  time: number
  /** @internal On the clock of `performance.now()`. */
  startMs: number
}

/** What enrichers and filters see, once the response headers or an error have come. */
export interface Call {
  readonly request: Readonly<SentRequest>
  /** The app's own object: leave its body alone. */
  readonly response?: Response | XMLHttpRequest
  readonly error?: unknown
  /** The redacted record so far. Phases come later. */
  readonly record: Readonly<RequestRecord>
  /** The tags that earlier enrichers left. */
  readonly tags: Readonly<Tags>
}

/** Returns tags to add. A tag set to `undefined` is removed. */
export type Enricher = (call: Call) => Record<string, Tags[string] | undefined> | undefined

/** @internal What a plugin may do to the client that uses it. */
export interface PluginHost {
  /** The options as they stand now. */
  options(): ResolverOptions & { service: string; tags?: Tags }
  /** Queues a record that is already redacted. */
  emit(record: TelemetryRecord): void
  /** Asks for a `collect` within the flush interval. Edge clients collect after every invocation anyway. */
  wake(): void
}

/** Adds to what a client does with each call. A hook that throws is skipped. */
export interface Plugin {
  /** Adds or removes tags, on the record and on the request metrics. */
  enrich?: Enricher
  /** Returns `false` to leave a call unrecorded. It runs after the enrichers. */
  filter?: (call: Call) => boolean
  /** @internal Runs when a client takes the plugin on. The returned function runs when it lets go. */
  setup?: (host: PluginHost) => (() => void) | undefined
  /**
   * @internal Runs before the call is sent, and may add declared text to `record`. `sampled` says whether
   * the record will be uploaded. The returned function runs once `record` is complete, sampled or not;
   * `kept` is false if a filter refused the call.
   */
  onCall?: (
    request: SentRequest,
    record: RequestRecord,
    sampled: boolean,
  ) => ((kept: boolean) => void) | undefined
  /** @internal Runs before a batch is sealed, so that aggregated records can be emitted into it. */
  collect?: () => void
}

/** A wire format other than Phasewire's own, such as `otlp()` from `phasewire/otlp`. */
export interface Encoding extends Plugin {
  /** The format's name. */
  readonly name: string
  /** @internal The first payload carries the batch's drop report. */
  encode(batch: Batch): Payload[]
  /** @internal */
  protocol: Protocol
}
