import type { RequestRecord, Tags, TelemetryRecord, VitalRecord } from '../../wire/records.js'
import { PHASES } from './phases.js'

/** The names that the encoding gives to a record's own fields. Any other attribute is a tag. */
const OWN_ATTRIBUTE = /^(phasewire|http|url|server|network|error)\./

interface Attributed {
  attributes: { key: string; value: Record<string, Tags[string]> }[]
}

interface Span extends Attributed {
  spanId: string
  startTimeUnixNano: string
  endTimeUnixNano: string
}

interface LogEvent extends Attributed {
  eventName: string
  timeUnixNano: string
}

interface Export {
  resourceSpans?: { scopeSpans: { spans: Span[] }[] }[]
  resourceLogs?: { scopeLogs: { logRecords: LogEvent[] }[] }[]
}

const millisecondsOf = (nanoseconds: string | bigint) => Number(BigInt(nanoseconds) / 1000n) / 1000

const attributesOf = ({ attributes }: Attributed): Partial<Tags> =>
  Object.fromEntries(
    attributes.map(({ key, value }) => [
      key,
      'intValue' in value ? Number(value.intValue) : Object.values(value)[0],
    ]),
  )

/** Reads back the fields of calls and vitals that checks use, from OTLP that Phasewire itself wrote. */
export function readOtlp(text: string): TelemetryRecord[] {
  const { resourceSpans = [], resourceLogs = [] }: Export = JSON.parse(text)
  const spans = resourceSpans.flatMap((resource) => resource.scopeSpans).flatMap((scope) => scope.spans)
  const events = resourceLogs.flatMap((resource) => resource.scopeLogs).flatMap((scope) => scope.logRecords)
  return [
    ...spans.map(toRequest),
    ...events.filter((event) => event.eventName === 'browser.web_vital').map(toVital),
  ]
}

function toRequest(span: Span): RequestRecord {
  const attributes = attributesOf(span)
  const phases = PHASES.map((phase) => [`${phase}Ms`, attributes[`phasewire.phase.${phase}_ms`]]).filter(
    ([, ms]) => ms !== undefined,
  )
  const tags = Object.entries(attributes).filter(([key]) => !OWN_ATTRIBUTE.test(key))
  return {
    kind: 'request',
    time: millisecondsOf(span.startTimeUnixNano),
    durationMs: millisecondsOf(BigInt(span.endTimeUnixNano) - BigInt(span.startTimeUnixNano)),
    spanId: span.spanId,
    method: attributes['http.request.method'],
    dependency: attributes['phasewire.dependency'],
    route: attributes['url.template'] ?? 'unknown',
    operation: attributes['phasewire.operation'],
    page: attributes['phasewire.page'],
    outcome: attributes['phasewire.outcome'],
    status: attributes['http.response.status_code'],
    timing: attributes['phasewire.timing'],
    weight: attributes['phasewire.weight'],
    phases: phases.length ? Object.fromEntries(phases) : undefined,
    tags: tags.length ? Object.fromEntries(tags) : undefined,
  } as RequestRecord
}

function toVital(event: LogEvent): VitalRecord {
  const attributes = attributesOf(event)
  const field = (name: string) => attributes[`browser.web_vital.${name}`]
  return {
    kind: 'vital',
    time: millisecondsOf(event.timeUnixNano),
    name: `${field('name')}`.toUpperCase(),
    value: field('value'),
    delta: field('delta'),
    id: field('id'),
    rating: field('rating'),
    navigationType: field('navigation_type'),
    page: attributes['phasewire.page'],
  } as VitalRecord
}
