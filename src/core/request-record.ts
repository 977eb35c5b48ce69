import { contain } from '../delivery/contain.js'
import { type Resolution, UNKNOWN } from '../routes/resolver.js'
import { isHttp } from '../routes/url.js'
import type { Phases, RequestRecord, Tags } from '../wire/records.js'
import type { Detail, Listener } from './measure.js'
import type { TelemetryOptions } from './options.js'
import type { Call, Plugin, SentRequest } from './plugin.js'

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

/** Turns one call into one record. The URL is resolved first, and nothing of it is kept but the result. */
export function recordRequest(
  request: SentRequest,
  options: TelemetryOptions,
  resolve: (request: SentRequest) => Partial<Resolution>,
  plugins: Plugin[],
  page: string | undefined,
  emit: (record: RequestRecord) => void,
): ReturnType<Listener> {
  const { method, url, parsed, time, startMs, options: own } = request
  const isIgnored = (rule: string | RegExp) =>
    typeof rule === 'string' ? url.includes(rule) : url.search(rule) >= 0
  if (own?.skip || (parsed && !isHttp(parsed)) || options.ignore?.some(isIgnored)) return

  const { sampleRate = 1 } = options
  const sampled = Math.random() < sampleRate
  const record: RequestRecord = {
    kind: 'request',
    time,
    method: REPORTED_METHOD.test(method) ? method : '_OTHER',
    dependency: UNKNOWN,
    route: UNKNOWN,
    ...contain(() => resolve(request)),
    page,
    outcome: UNKNOWN,
    durationMs: 0,
    timing: 'off',
  }
  if (options.tags || own?.tags) record.tags = cleanTags({ ...options.tags, ...own?.tags })
  if (sampled && sampleRate < 1) record.weight = 1 / sampleRate
  const enders = plugins.map((plugin) => contain(() => plugin.onCall?.(request, record, sampled)))

  return ({ response, error, outcome, status, headersAtMs, endMs }) => {
    record.outcome = outcome
    record.durationMs = roundMs(endMs - startMs)
    if (status) record.status = status
    if (headersAtMs !== undefined) record.headersMs = roundMs(headersAtMs - startMs)

    // Each hook gets copies, so one that throws halfway leaves nothing behind.
    const call = (): Call => ({ request, response, error, record: { ...record }, tags: { ...record.tags } })
    for (const enrich of [...plugins.map((plugin) => plugin.enrich), own?.enrich].flat()) {
      if (enrich) record.tags = cleanTags({ ...record.tags, ...contain(() => enrich(call())) })
    }
    const kept = plugins.every((plugin) => contain(() => plugin.filter?.(call())) !== false)
    // The entry may be long in coming, and an unread Response must stay collectable meanwhile.
    response = undefined

    return ({ endMs: bodyEndMs = 0, ...detail }) => {
      record.durationMs = roundMs(Math.max(endMs, bodyEndMs) - startMs)
      if (Math.abs(Date.now() - time - performance.now() + startMs) > MAX_CLOCK_DRIFT_MS)
        record.clockJump = true
      if (options.phases !== false) addDetail(record, detail, options.serverTiming)
      for (const end of enders) contain(() => end?.(kept))
      if (kept && sampled) emit(record)
    }
  }
}

function addDetail(
  record: RequestRecord,
  { serverTiming = [], ...facts }: Detail,
  declared?: readonly string[],
) {
  const { phases, pausedMs } = Object.assign(record, facts)
  if (pausedMs) record.pausedMs = roundMs(pausedMs)
  if (phases) {
    // The detail is shared with other clients, so the rounded phases are a copy.
    const rounded: Phases = {}
    for (const name of Object.keys(phases) as (keyof Phases)[]) {
      const ms = phases[name] ?? -1
      if (ms >= 0) rounded[name] = roundMs(ms)
    }
    record.phases = rounded
  }
  for (const { name, duration } of serverTiming) {
    if (declared?.includes(name)) record.serverTiming = { [name]: roundMs(duration), ...record.serverTiming }
  }
}
