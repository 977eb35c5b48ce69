import { createTelemetry } from 'phasewire'
import { createMeterFactory, metricsExporter } from 'phasewire/metrics'
import { otlp } from 'phasewire/otlp'
import { decodeStrictly, requireOfficial, throughProtobuf } from './definitions.js'
import { expect, test } from './receiver.js'

const { ROOT_CONTEXT, SpanKind, SpanStatusCode } = requireOfficial('@opentelemetry/api')
const transformer = requireOfficial('@opentelemetry/otlp-transformer')
const logsSdk = requireOfficial('@opentelemetry/sdk-logs')
const metricsSdk = requireOfficial('@opentelemetry/sdk-metrics')
const traceSdk = requireOfficial('@opentelemetry/sdk-trace')

const resource = requireOfficial('@opentelemetry/resources').resourceFromAttributes({
  'service.name': 'shop',
  'service.version': '1.4.0',
  'telemetry.sdk.name': 'phasewire',
  'telemetry.sdk.language': 'webjs',
  'phasewire.runtime': 'browser',
})
const TIME = 1_790_000_000_250
const SERIALIZERS = {
  traces: transformer.JsonTraceSerializer,
  metrics: transformer.JsonMetricsSerializer,
  logs: transformer.JsonLogsSerializer,
}

const encode = (records) =>
  otlp().encode({ id: '1', service: 'shop', release: '1.4.0', runtime: 'browser', records })[0].body

/**
 * The two may differ only where the protocol says that it makes no difference: in the order of attributes,
 * in fields that hold their default, and in 64-bit integers, which the SDK writes as numbers.
 */
function expectSameShape(signal, ourText, officialData, ignoredKeys = []) {
  const officialJson = JSON.parse(Buffer.from(SERIALIZERS[signal].serializeRequest(officialData)))
  const normalise = (json) =>
    JSON.parse(JSON.stringify(json), (key, value) => {
      if (ignoredKeys.includes(key) || [0, '0', '', false].includes(value) || value?.length === 0)
        return undefined
      if (key === 'attributes') return value.toSorted((a, b) => a.key.localeCompare(b.key))
      return value
    })
  expect(normalise(decodeStrictly(signal, ourText))).toEqual(normalise(throughProtobuf(signal, officialJson)))
}

test('a span has the shape of the official one', () => {
  const ids = { traceId: '0af7651916cd43dd8448eb211c80319c', spanId: 'b7ad6b7169203331' }
  const exporter = new traceSdk.InMemorySpanExporter()
  const span = new traceSdk.TracerProvider({
    resource,
    idGenerator: { generateTraceId: () => ids.traceId, generateSpanId: () => ids.spanId },
    spanProcessors: [new traceSdk.SimpleSpanProcessor({ exporter })],
  })
    .getTracer('phasewire')
    .startSpan('GET /orders/{id}', { kind: SpanKind.CLIENT, startTime: [1_790_000_000, 250e6] }, ROOT_CONTEXT)
  span.setAttributes({
    'http.request.method': 'GET',
    'http.response.status_code': 503,
    'error.type': '503',
    'network.protocol.version': '2',
    'server.address': 'pay.example',
    'server.port': 443,
    'url.full': 'https://pay.example/orders/REDACTED',
    'url.template': '/orders/{id}',
    'phasewire.dependency': 'pay',
    'phasewire.outcome': 'failure',
    'phasewire.timing': 'full',
    'phasewire.new_connection': true,
    'phasewire.phase.wait_ms': 10.5,
    plan: 'pro',
  })
  span.setStatus({ code: SpanStatusCode.ERROR }).end([1_790_000_000, 262.5e6])

  const record = {
    kind: 'request',
    time: TIME,
    durationMs: 12.5,
    method: 'GET',
    outcome: 'failure',
    status: 503,
    dependency: 'pay',
    route: '/orders/{id}',
    path: '/orders/REDACTED',
    tags: { plan: 'pro' },
    scheme: 'https',
    host: 'pay.example',
    port: 443,
    protocol: 'h2',
    ...ids,
    timing: 'full',
    newConnection: true,
    phases: { waitMs: 10.5 },
  }
  // A span's flags are optional, and only repeat that it was sampled.
  expectSameShape('traces', encode([record]), exporter.getFinishedSpans(), ['flags'])
})

test('the same measurements give the same metrics', async () => {
  const { AggregationTemporality, AggregationType, InstrumentType, MeterProvider, MetricReader } = metricsSdk
  const reader = new MetricReader({
    aggregationTemporalitySelector: () => AggregationTemporality.DELTA,
    aggregationSelector: (type) => ({
      type:
        type === InstrumentType.HISTOGRAM ? AggregationType.EXPONENTIAL_HISTOGRAM : AggregationType.DEFAULT,
    }),
  })
  const official = new MeterProvider({ resource, readers: [reader] }).getMeter('shop', '2')
  const records = []
  const exporter = metricsExporter()
  const telemetry = createTelemetry({
    service: 'shop',
    plugins: [exporter],
    onRecord: (r) => records.push(r),
  })
  const ours = createMeterFactory({ listeners: [exporter] }).meter('shop', { version: '2' })

  const definition = { unit: 's', description: 'Some seconds' }
  const tags = { region: String, ring: Number, paid: Boolean }
  for (const [kind, create, verb] of [
    ['counter', 'createCounter', 'add'],
    ['upDownCounter', 'createUpDownCounter', 'add'],
    ['gauge', 'createGauge', 'record'],
    ['histogram', 'createHistogram', 'record'],
  ]) {
    for (const instrument of [
      official[create](kind, definition),
      ours[kind](kind, { ...definition, tags }),
    ]) {
      for (const value of [0, 0.004, 0.25, 1, 1.7, 9.5]) {
        for (const ring of [1, 2.5]) instrument[verb](value * ring, { region: 'eu', ring, paid: true })
      }
    }
  }
  await telemetry.stop()
  const { resourceMetrics } = await reader.collect()
  expectSameShape('metrics', encode(records), resourceMetrics, ['startTimeUnixNano', 'timeUnixNano'])
})

test('a vital and a log event have the shape of the official ones', async () => {
  const exporter = new logsSdk.InMemoryLogRecordExporter()
  const provider = new logsSdk.LoggerProvider({
    resource,
    processors: [new logsSdk.SimpleLogRecordProcessor({ exporter })],
  })
  const emit = (fields) =>
    provider.getLogger('phasewire').emit({ timestamp: TIME, observedTimestamp: TIME, ...fields })
  emit({
    eventName: 'browser.web_vital',
    severityNumber: 9,
    attributes: {
      'browser.web_vital.name': 'lcp',
      'browser.web_vital.value': 812.5,
      'browser.web_vital.delta': 12.5,
      'browser.web_vital.id': 'v1',
      'browser.web_vital.rating': 'good',
      'browser.web_vital.navigation_type': 'reload',
    },
  })
  emit({
    eventName: 'PaymentFailed',
    severityNumber: 17,
    severityText: 'error',
    body: 'Payment failed',
    attributes: { 'exception.type': 'TypeError', attempt: 2 },
  })
  await provider.forceFlush()

  const vital = { name: 'LCP', value: 812.5, delta: 12.5, id: 'v1', rating: 'good', navigationType: 'reload' }
  const log = { name: 'PaymentFailed', level: 'error', message: 'Payment failed', errorType: 'TypeError' }
  const ours = encode([
    { kind: 'vital', time: TIME, ...vital },
    { kind: 'log', time: TIME, ...log, tags: { attempt: 2 } },
  ])
  expectSameShape('logs', ours, exporter.getFinishedLogRecords())
})

test('the strict decoding refuses what the protocol does not allow', () => {
  const decode = (span) => () =>
    decodeStrictly('traces', JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans: [span] }] }] }))
  expect(decode({ name: 'GET', kind: 3, startTimeUnixNano: '1' })).not.toThrow()
  for (const span of [
    { start_time_unix_nano: '1' },
    { startTimeUnixNano: 1 },
    { kind: 'SPAN_KIND_CLIENT' },
    { kind: 99 },
    { name: 7 },
    { spanId: 't61rcWkgMzE=' },
    { attributes: [{ key: 'a', value: { stringValue: 'a', intValue: '1' } }] },
  ]) {
    expect(decode(span), JSON.stringify(span)).toThrow()
  }
})
