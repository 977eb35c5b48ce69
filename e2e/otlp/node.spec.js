import { createTelemetry, instrumentFetch, safeMessage, sanitizeError } from 'phasewire'
import { createMeterFactory, metricsExporter } from 'phasewire/metrics'
import { start as startNode } from 'phasewire/node'
import { otlp, tracePropagation } from 'phasewire/otlp'
import { CANARY, expect, test } from './receiver.js'

const clients = []
test.afterEach(() => Promise.all(clients.splice(0).map((client) => client.stop())))

function start(receiver, options, create = createTelemetry) {
  const shared = { service: 'shop', routes: ['/api/users/{id}'], flushIntervalMs: 600_000 }
  clients.push(create({ ...shared, endpoint: receiver.url, encoding: otlp(), ...options }))
  return clients.at(-1)
}

const uploadsOf = (receiver, signal) => receiver.uploads.filter((upload) => upload.signal === signal)

test('calls become client spans with the status and error type of the conventions', async ({
  receiver,
  app,
}) => {
  const telemetry = start(receiver)
  const call = (query, init) => telemetry.fetch(`${app.url}/api/users/7?${query}`, init).catch(() => {})
  await call('')
  await call('status=404', { method: 'POST' })
  await call('reset')
  await call('hang', { signal: AbortSignal.timeout(1) })
  await call('hang', { signal: AbortSignal.abort() })
  await telemetry.fetch(`${app.url}/api/other`, { method: 'PURGE' })
  await telemetry.flush()

  const spans = receiver.spans()
  expect(spans.map(({ name, status, attributes }) => [name, status.code, attributes['error.type']])).toEqual([
    ['GET /api/users/{id}', undefined, undefined],
    ['POST /api/users/{id}', 2, '404'],
    ['GET /api/users/{id}', 2, 'network'],
    ['GET /api/users/{id}', 2, 'timeout'],
    ['GET /api/users/{id}', undefined, undefined],
    ['HTTP', undefined, undefined],
  ])
  const { port } = new URL(app.url)
  expect(spans[0].attributes).toMatchObject({
    'http.request.method': 'GET',
    'http.response.status_code': '200',
    'server.address': 'self',
    'server.port': port,
    'url.full': `http://self:${port}/api/users/REDACTED`,
    'url.template': '/api/users/{id}',
  })
  expect(spans[5].attributes).toMatchObject({ 'http.request.method': '_OTHER', 'server.address': 'unknown' })
  expect(spans[5].attributes['url.template']).toBeUndefined()
  expect(new Set(spans.map(({ spanId }) => spanId)).size).toBe(6)
  expect(receiver.uploads[0].headers).toMatchObject({
    'content-type': 'application/json',
    'content-encoding': 'gzip',
  })
})

test('only the declared host suffix and redacted paths leave', async ({ receiver }) => {
  const dependencies = [
    { name: 'pay', hosts: ['pay.example', '*.EU.pay.example', 'other.example:8443'], routes: ['/o/{id}'] },
  ]
  const call = instrumentFetch(async () => new Response(CANARY), start(receiver, { dependencies }))
  for (const host of [
    `${CANARY}.pay.example`,
    `${CANARY}.eu.pay.example.`,
    'other.example:8443',
    `${CANARY}pay.example`,
  ]) {
    await call(`https://${CANARY}:${CANARY}@${host}/o/${CANARY}?q=${CANARY}#${CANARY}`)
  }
  await clients[0].flush()
  expect(receiver.spans().map(({ attributes }) => attributes['url.full'])).toEqual([
    'https://pay.example/o/REDACTED',
    'https://eu.pay.example/o/REDACTED',
    'https://other.example:8443/o/REDACTED',
    'https://unknown/REDACTED',
  ])
  expect(JSON.stringify(receiver.uploads)).not.toContain(CANARY)
})

for (const status of [0, 429, 502, 503, 504]) {
  test(`after ${status || 'a dropped connection'}, the same bytes are sent again`, async ({
    receiver,
    app,
  }) => {
    const telemetry = start(receiver)
    receiver.reply = () => ({ status: receiver.uploads.length ? 200 : status })
    await telemetry.fetch(`${app.url}/api/users/7`)
    await telemetry.flush()
    // A flush does not cut the wait after a 429 short, so that case shows the client trying again by itself.
    if (status !== 429) await telemetry.flush()
    await expect.poll(() => telemetry.stats()).toEqual({ recorded: 1, delivered: 1, queued: 0, dropped: {} })
    expect(receiver.uploads.map(({ text }) => text)).toEqual(Array(2).fill(receiver.uploads[0].text))
    expect(receiver.spans()).toHaveLength(1)
  })
}

for (const status of [400, 401, 404, 408, 413, 500]) {
  test(`after ${status}, nothing is sent again and the loss is reported`, async ({ receiver, app }) => {
    const telemetry = start(receiver)
    receiver.reply = (signal) => ({ status: signal === 'traces' ? status : 200 })
    await telemetry.fetch(`${app.url}/api/users/7`)
    await telemetry.flush()
    await telemetry.flush()
    const reason = status === 413 ? 'oversized' : 'rejected'
    expect(telemetry.stats()).toEqual({ recorded: 1, delivered: 0, queued: 0, dropped: { [reason]: 1 } })
    expect(uploadsOf(receiver, 'traces')).toHaveLength(1)
    expect(receiver.points('phasewire.records.dropped')).toMatchObject([
      { asDouble: 1, attributes: { reason } },
    ])
  })
}

test('Retry-After holds back even a flush', async ({ receiver, app }) => {
  const telemetry = start(receiver)
  receiver.reply = () => ({ status: 503, 'retry-after': new Date(Date.now() + 600_000).toUTCString() })
  await telemetry.fetch(`${app.url}/api/users/7`)
  await telemetry.flush()
  await telemetry.flush()
  expect([receiver.uploads.length, telemetry.stats().queued]).toEqual([1, 1])
})

for (const [partialSuccess, delivered] of [
  [{ rejectedSpans: '2', errorMessage: 'too old' }, 1],
  [{ errorMessage: 'only a warning' }, 3],
]) {
  test(`the partial success ${JSON.stringify(partialSuccess)} is counted and final`, async ({
    receiver,
    app,
  }) => {
    const telemetry = start(receiver)
    receiver.reply = (signal) => ({ status: 200, body: signal === 'traces' ? { partialSuccess } : {} })
    for (const id of [1, 2, 3]) await telemetry.fetch(`${app.url}/api/users/${id}`)
    await telemetry.flush()
    await telemetry.flush()
    expect(telemetry.stats()).toMatchObject({ recorded: 3, delivered, queued: 0 })
    expect(telemetry.stats().dropped.rejected ?? 0).toBe(3 - delivered)
    expect(uploadsOf(receiver, 'traces')).toHaveLength(1)
  })
}

test('a signal that was accepted is not sent again with one that was not', async ({ receiver, app }) => {
  const exporter = metricsExporter()
  const telemetry = start(receiver, { plugins: [exporter] })
  receiver.reply = (signal) => ({
    status: signal === 'metrics' && !uploadsOf(receiver, signal).length ? 503 : 200,
  })
  createMeterFactory({ listeners: [exporter] })
    .meter('shop')
    .counter('orders')
    .add(2)
  await telemetry.fetch(`${app.url}/api/users/7`)
  await telemetry.flush()
  await telemetry.flush()
  expect(receiver.uploads.map(({ signal }) => signal)).toEqual(['traces', 'metrics', 'metrics'])
  expect(receiver.points('orders')).toMatchObject([{ asDouble: 2 }])
})

test('a sampled span carries its weight', async ({ receiver }) => {
  const call = instrumentFetch(async () => new Response(), start(receiver, { sampleRate: 0.5 }))
  for (let id = 0; id < 100; id++) await call(`https://shop.example/api/users/${id}`)
  await clients[0].flush()
  expect(new Set(receiver.spans().map(({ attributes }) => attributes['phasewire.weight']))).toEqual(
    new Set([2]),
  )
})

test('under phasewire/node, the patched fetch gives a span with connection phases', async ({
  receiver,
  app,
}) => {
  const telemetry = start(receiver, { plugins: [tracePropagation({ dependencies: ['self'] })] }, startNode)
  await (await fetch(`${app.url}/api/users/${CANARY}?headersMs=50`)).text()
  await telemetry.flush()
  await expect.poll(() => receiver.spans()).toHaveLength(1)
  const [{ attributes, spanId, startTimeUnixNano, endTimeUnixNano }] = receiver.spans()
  expect(attributes).toMatchObject({
    'phasewire.new_connection': true,
    'phasewire.phase.connect_ms': expect.any(Number),
  })
  expect(attributes['phasewire.phase.wait_ms']).toBeGreaterThan(45)
  expect(BigInt(endTimeUnixNano) - BigInt(startTimeUnixNano)).toBeGreaterThan(45_000_000n)
  expect(app.calls()[0].headers.traceparent).toContain(spanId)
  expect(JSON.stringify(receiver.uploads)).not.toContain(CANARY)
})

test('safe messages and errors become events without their unsafe values', async ({ receiver }) => {
  const telemetry = start(receiver)
  telemetry.log(safeMessage('Could not charge {card}')({ card: CANARY }), {
    level: 'warn',
    tags: { attempt: 2 },
  })
  telemetry.log(sanitizeError(new TypeError(CANARY)))
  await telemetry.flush()
  expect(receiver.events()).toMatchObject([
    {
      severityNumber: 13,
      body: { stringValue: expect.stringContaining('Could not charge') },
      attributes: { attempt: '2' },
    },
    { eventName: 'exception', severityNumber: 17, attributes: { 'exception.type': 'TypeError' } },
  ])
  expect(JSON.stringify(receiver.uploads)).not.toContain(CANARY)
})
