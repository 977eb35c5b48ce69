import { fileURLToPath } from 'node:url'
import { serve } from '../runtimes/runtimes.js'
import { CANARY, expect, test } from './receiver.js'

const APP = fileURLToPath(new URL('fixtures/edge-app.js', import.meta.url))
const PARENT_SPAN_ID = 'b7ad6b7169203331'

let edge
test.beforeEach(async ({ app, receiver }) => {
  edge = await serve('workerd', APP, { RECEIVER: receiver.url, SITE: app.url })
})
test.afterEach(() => edge.close())

const visit = async (id, headers) => (await fetch(`${edge.url}/api/users/${id}`, { headers })).text()
const totalOf = (points) => points.reduce((sum, { asDouble }) => sum + asDouble, 0)

test('overlapping invocations each continue their own incoming trace', async ({ app, receiver }) => {
  const traces = ['a', 'b', 'c'].map((digit, index) => ({
    traceId: digit.repeat(32),
    flags: `0${index % 2}`,
  }))
  const held = []
  app.serve('/api/other', (_request, response) => {
    if (held.push(response) === traces.length) for (const each of held) each.end()
  })
  await Promise.all(
    traces.map(({ traceId, flags }) =>
      visit(traceId, {
        traceparent: `00-${traceId}-${PARENT_SPAN_ID}-${flags}`,
        tracestate: `shop=${CANARY}`,
      }),
    ),
  )
  await expect.poll(() => receiver.spans()).toHaveLength(6)
  for (const { traceId, flags } of traces) {
    const spans = receiver.spans().filter((span) => span.traceId === traceId)
    expect(spans.map(({ parentSpanId }) => parentSpanId)).toEqual([PARENT_SPAN_ID, PARENT_SPAN_ID])
    const { spanId } = spans.find(({ name }) => name === 'GET /api/users/{id}')
    expect(app.calls().find(({ path }) => path.endsWith(traceId)).headers).toMatchObject({
      traceparent: `00-${traceId}-${spanId}-${flags}`,
      tracestate: `shop=${CANARY}`,
    })
  }
  const unnamed = app.calls().filter(({ path }) => path === '/api/other')
  expect(unnamed.map(({ headers }) => headers.traceparent)).toEqual([undefined, undefined, undefined])
  expect(JSON.stringify(receiver.uploads)).not.toContain(CANARY)
})

test('spans and metrics survive an outage, and nothing of the request leaves', async ({ receiver }) => {
  receiver.reply = () => ({ status: 503 })
  await visit(`${CANARY}?q=${CANARY}`, { traceparent: CANARY })
  await expect.poll(() => receiver.uploads).not.toEqual([])
  receiver.reply = () => ({ status: 200 })
  await visit(2)

  // An edge client sends again only in an invocation that comes after its backoff.
  await expect
    .poll(() => fetch(`${edge.url}/idle`).then(receiver.spans), { intervals: [200] })
    .toHaveLength(4)
  await expect.poll(() => receiver.points('polls')).not.toEqual([])
  await expect.poll(() => totalOf(receiver.points('visits'))).toBe(2)
  await expect.poll(() => receiver.points('starts')).toMatchObject([{ asDouble: 1 }])
  expect(Number(receiver.points('starts')[0].startTimeUnixNano) / 1e6).toBeGreaterThan(Date.now() - 600_000)
  expect(new Set(receiver.spans().map(({ spanId }) => spanId)).size).toBe(4)
  expect(JSON.stringify(receiver.uploads)).not.toContain(CANARY)
})
