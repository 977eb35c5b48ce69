import type { ByUse } from '../base/by-use.js'
import { contain } from '../base/contain.js'
import type { TagsInput } from '../base/tags-input.js'
import { warnOnce } from '../base/warn.js'
import type { Stats } from '../delivery/batcher.js'
import { UNKNOWN } from '../routes/resolver.js'
import { LOG_LEVELS, type LogRecord, type Tags, type VitalRecord } from '../wire/records.js'
import type { Place } from './call.js'
import type { Client } from './client.js'
import type { LiveOptions, LoggingOptions, TelemetryOptions } from './options.js'
import type { Plugin } from './plugin.js'
import type { Recorder } from './recorder.js'
import { cleanTags } from './tags.js'

// Declares `Disposable` for every module that names a client's type.
export type {} from '../base/disposable.js'

/** @internal A safe message, URL or error. */
interface Loggable {
  /** The event's text under these switches, or nothing if the message is switched off. */
  toLogEvent(logging?: LoggingOptions): Partial<LogRecord> | undefined
}

/** The options of `telemetry.log`. */
export interface LogOptions<Given = Tags> {
  level?: LogRecord['level']
  tags?: Given
}

/** A running client. None of its methods throws or rejects, and `fetch` only as the native one does. */
export interface Telemetry {
  /** The global `fetch`, measured. */
  readonly fetch: typeof fetch
  /** Sends a safe message, a safe URL or any error, sanitized. Anything else is sent as `unknown`. */
  log<Given extends object = Tags, Use extends string = 'call'>(
    event: ByUse<Use, unknown, { toSafeString(): string }>,
    options?: LogOptions<TagsInput<Given>>,
  ): void
  /** Adds a plugin, such as `{ enrich }` or `{ filter }`. Returns a function that removes it. */
  use(plugin: Plugin): () => void
  /** Changes options at run time. A wrong one is logged to the console, and then nothing changes. */
  configure<Given extends object = Tags>(changes: LiveOptions<TagsInput<Given>>): void
  stats(): Stats
  /** Uploads all that waits, and resolves once that has been tried. */
  flush(): Promise<void>
  /** Stops recording, removes the patches and flushes. */
  stop(): Promise<void>
  /** @internal */
  recorder(): Recorder
  /** @internal */
  currentPlace(): Place
  /** @internal The global `fetch` is not measured for this client. */
  readonly patchesNothing?: true
  /** @internal For `instrumentFetch`, where the runtime can give another function's calls their phases. */
  instrument?<Fetch extends (...args: never[]) => unknown>(target: Fetch): Fetch
  /** @internal */
  emit(record: VitalRecord): void
  /** @internal The template of a page's address, or of the current page. */
  page?(href?: string): string
  /** @internal Vitals are reported once, however often they are asked for. */
  hasVitals?: boolean
}

/** @internal */
type RuntimePart = Pick<
  Telemetry,
  'fetch' | 'currentPlace' | 'flush' | 'stop' | 'instrument' | 'page' | 'patchesNothing'
> & {
  configure(changes: LiveOptions): void
}

const FIXED_OPTIONS = ['service', 'endpoint', 'encoding', 'plugins', 'worker'] as const

/** The types refuse these, but a script tag's user has no types. */
function warnOfFixedOptions(changes: Partial<TelemetryOptions>, present: TelemetryOptions): void {
  for (const name of FIXED_OPTIONS) {
    if (changes?.[name] && changes[name] !== present[name])
      warnOnce(`option "${name}" is fixed at start: stop this client, and start another`)
  }
}

/** @internal Puts the public face on a client. The runtime brings the methods that depend on it. */
export const presentClient = (client: Client, runtime: RuntimePart): Telemetry => ({
  ...runtime,
  use: client.use,
  recorder: client.recorder,
  emit: client.emit,
  stats: client.batcher.stats,
  configure(changes) {
    try {
      warnOfFixedOptions(changes, client.options())
      runtime.configure(changes)
    } catch (error) {
      console.error(error)
    }
  },
  log: (event, logOptions) => logEvent(client, event, logOptions, runtime.page?.()),
})

/** `sanitizeError`, once the app has used anything that makes it say more of an error than its types. */
const SANITIZE = /* @__PURE__ */ Symbol.for('phasewire.sanitize.1')
const MAX_TYPES = 9

/** An error's own `name` may be copied from a response, but a DOMException with a code has a standard one. */
const typesOf = (error: Partial<DOMException>, left = MAX_TYPES): string =>
  (error instanceof DOMException && error.code
    ? error.name
    : Object.getPrototypeOf(error)?.constructor.name) +
  (error.cause && left > 1 ? ` < ${typesOf(error.cause, left - 1)}` : '')

function textOf(event: Partial<Loggable & Error>, logging?: LoggingOptions): Partial<LogRecord> | undefined {
  if (event?.toLogEvent) return event.toLogEvent(logging)
  if (event?.message === undefined) {
    warnOnce('log takes a safe message or an error')
    return {}
  }
  const sanitize = (globalThis as { [SANITIZE]?: (error: unknown) => Loggable })[SANITIZE]
  if (sanitize) return sanitize(event).toLogEvent(logging)
  const errorType = typesOf(event)
  return { level: 'error', errorType, message: logging?.unsafe === true ? `${event}` : errorType }
}

/** @internal */
export function logEvent(client: Client, event: unknown, { level, tags }: LogOptions = {}, page?: string) {
  contain(() => {
    const options = client.options()
    const text = textOf(event as Error, options.logging)
    if (!text) return
    client.emit({
      kind: 'log',
      time: Date.now(),
      message: UNKNOWN,
      ...text,
      level: LOG_LEVELS.find((known) => known === (level ?? text.level)) ?? 'info',
      page,
      tags: cleanTags({ ...options.tags, ...tags }),
    })
  })
}
