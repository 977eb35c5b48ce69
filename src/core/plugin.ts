import type { ByUse } from '../base/by-use.js'
import type { Members } from '../base/tags-input.js'
import type { Protocol } from '../delivery/protocol.js'
import type { Redactor } from '../routes/redaction.js'
import type { ResolverOptions } from '../routes/resolver.js'
import type { Batch, Payload } from '../wire/batch.js'
import type { RequestRecord, Tags, TelemetryRecord } from '../wire/records.js'
import type { CapturedCall } from './call.js'

/** What the `telemetry` key of a fetch call's init object, or `withRequestOptions`, can set for one call. */
export interface RequestOptions<Given = Tags> {
  /** The template to report, in place of the declared routes. */
  route?: string
  operation?: string
  dependency?: string
  tags?: Given
  /** Redacts every value of this URL that is not marked safe. */
  redactor?: Redactor
  /** Runs after the client's own enrichers. */
  enrich?: Enricher | readonly Enricher[]
  /** Returns `false` to leave the call unrecorded, once its answer is known. */
  filter?: Plugin['filter']
  /** Like a plugin's `isFailure`. */
  isFailure?: Plugin['isFailure']
  /** Gets the finished record, with its phases, even if sampling or a filter keeps it from being uploaded. */
  onRecord?: (record: RequestRecord) => void
  /** Leaves the call unrecorded. */
  skip?: boolean
}

declare global {
  // Lets the package's declarations name it in a project with no DOM library.
  interface XMLHttpRequest {}
  interface RequestInit {
    /**
     * Phasewire's settings for this one call. Native `fetch` ignores them. **`new Request(url, init)` drops this
     * key:** give a Request its settings with `withRequestOptions(request, options)`.
     */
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
  /** @internal */
  parsed?: URL
  /** @internal */
  call: CapturedCall
}

/** `XMLHttpRequest`, in a project that has the DOM library. */
type Xhr = typeof globalThis extends { XMLHttpRequest: { prototype: infer Instance } } ? Instance : never

/** What enrichers and filters see, once the response headers or an error have come. */
export interface Call {
  readonly request: Readonly<SentRequest>
  /** The app's own object: leave its body alone. `headersOf` reads its headers, whichever kind it is. */
  readonly response?: Response | Xhr
  readonly error?: unknown
  /** The redacted record so far. Phases come later. */
  readonly record: Readonly<RequestRecord>
  /** The tags that earlier enrichers left. */
  readonly tags: Readonly<Tags>
}

type Enrichment<Use extends string> =
  ByUse<Use, Record<string, Tags[string] | undefined>, Members> | undefined

/** Returns tags to add. A tag set to `undefined` or `null` is removed. */
export interface Enricher {
  <Use extends string = 'call'>(call: Call): Enrichment<Use>
  // Only against overloads does the compiler check a function with `Use` left open.
  <Use extends string = 'call'>(call: Call): Enrichment<Use>
}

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
  /** Like `enrich`, but runs inside the app's call, before it is sent. There is no response yet. */
  enrichAtStart?: Enricher
  /** Returns `false` to leave a call unrecorded. It runs after the enrichers. */
  filter?: (call: Call) => boolean
  /**
   * Judges an answer that its status calls a success, such as a GraphQL answer with `errors`. If it returns
   * or resolves to `true`, the outcome is `failure`. The record waits for it up to 5 seconds after the body.
   */
  isFailure?: (call: Call) => boolean | Promise<boolean>
  /** @internal Runs when a client takes the plugin on. The returned function runs when it lets go. */
  setup?: (host: PluginHost) => (() => void) | undefined
  /** @internal Runs once a call is named, and may add declared text to `record`. */
  onCall?: (request: SentRequest, record: RequestRecord, isSampled: boolean) => void
  /**
   * @internal `onCall` must run before the call is sent. In a page it otherwise runs later, for many at once.
   * In Node it runs later only if this is `false`.
   */
  needsStart?: boolean
  /** @internal Runs once `record` is complete, sampled or not. `isKept` is false if a filter refused the call. */
  onFinish?: (request: SentRequest, record: RequestRecord, isKept: boolean) => void
  /** @internal Runs before a batch is encoded, so that aggregated records can be emitted into it. */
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
