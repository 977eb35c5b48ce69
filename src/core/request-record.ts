import { contain } from '../delivery/contain.js'
import { UNKNOWN } from '../routes/resolver.js'
import { isHttp } from '../routes/url.js'
import type { Phases, RequestRecord, Tags } from '../wire/records.js'
import type { Detail, Listener } from './measure.js'
import type { TelemetryOptions } from './options.js'
import type { Call, Plugin, SentRequest } from './plugin.js'
import type { Settings } from './settings.js'

const REPORTED_METHOD = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|TRACE|QUERY|unknown)$/
/** Clocks that drift further apart than this during one call mean that the device slept or was set. */
const MAX_CLOCK_DRIFT_MS = 5000

const roundMs = (ms: number) => Math.max(Math.round(ms * 10) / 10, 0)

/** Keeps the values that a record can hold. `undefined` is how an enricher removes a tag. */
export function cleanTags(tags: Record<string, unknown>): Tags | undefined {
  const kept = Object.entries(tags).filter(
    ([, value]) => typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value),
  )
  return kept.length ? (Object.fromEntries(kept) as Tags) : undefined
}

export interface RecordingContext {
  settings(): Settings
  plugins: Iterable<Plugin>
  page?(): string | undefined
  emit(record: RequestRecord): void
}

/** Turns one call into one record. The URL is resolved first, and nothing of it is kept but the result. */
export const recordRequests =
  (context: RecordingContext): Listener =>
  (request) => {
    const { options, resolve } = context.settings()
    if (isLeftOut(request, options)) return

    const { sampleRate = 1 } = options
    const sampled = Math.random() < sampleRate
    const plugins = [...context.plugins]
    const record: RequestRecord = {
      kind: 'request',
      time: request.time,
      method: REPORTED_METHOD.test(request.method) ? request.method : '_OTHER',
      dependency: UNKNOWN,
      route: UNKNOWN,
      ...contain(() => resolve(request)),
      page: context.page?.(),
      outcome: UNKNOWN,
      durationMs: 0,
      timing: 'missing',
      weight: sampleRate < 1 && sampled ? 1 / sampleRate : undefined,
    }
    const enders = plugins.map((plugin) => contain(() => plugin.onCall?.(request, record, sampled)))
    const { startMs } = request

    return ({ response, error, outcome, status, headersAtMs, endMs }) => {
      record.outcome = outcome
      record.status = status || undefined
      record.durationMs = roundMs(endMs - startMs)
      if (headersAtMs !== undefined) record.headersMs = roundMs(headersAtMs - startMs)

      record.tags = cleanTags({ ...options.tags, ...request.options?.tags })
      // Each hook gets copies, so one that throws halfway leaves nothing behind.
      const call = (): Call => ({ request, response, error, record: { ...record }, tags: { ...record.tags } })
      for (const enrich of [...plugins.map((plugin) => plugin.enrich), request.options?.enrich].flat()) {
        if (enrich)
          contain(() => (record.tags = cleanTags({ ...record.tags, ...contain(() => enrich(call())) })))
      }
      const kept = plugins.every((plugin) => contain(() => plugin.filter?.(call())) !== false)

      return (detail) => {
        addDetail(record, detail, startMs, options)
        for (const end of enders) contain(() => end?.(kept))
        if (kept && sampled) context.emit(record)
      }
    }
  }

const isLeftOut = ({ url, parsed, options: own }: SentRequest, { ignore }: TelemetryOptions) =>
  own?.skip ||
  (parsed && !isHttp(parsed)) ||
  ignore?.some((rule) => (typeof rule === 'string' ? url.includes(rule) : url.search(rule) >= 0))

function addDetail(
  record: RequestRecord,
  { endMs = 0, serverTiming, phases, ...facts }: Detail,
  startMs: number,
  options: TelemetryOptions,
) {
  record.durationMs = Math.max(record.durationMs, roundMs(endMs - startMs))
  const driftMs = Date.now() - record.time - (performance.now() - startMs)
  if (Math.abs(driftMs) > MAX_CLOCK_DRIFT_MS) record.clockJump = true
  if (options.phases === false) {
    record.timing = 'off'
    return
  }

  Object.assign(record, facts)
  if (facts.pausedMs) record.pausedMs = roundMs(facts.pausedMs)
  for (const [name, ms] of Object.entries(phases ?? {})) {
    if (ms >= 0) record.phases = Object.assign(record.phases ?? {}, { [name as keyof Phases]: roundMs(ms) })
  }
  for (const { name, duration } of serverTiming ?? []) {
    if (options.serverTiming?.includes(name)) {
      record.serverTiming = { [name]: roundMs(duration), ...record.serverTiming }
    }
  }
}
