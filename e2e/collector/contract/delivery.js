import { expect, test } from '@playwright/test'
import { countRequests, histogram, log, metric, post, request, times, vital, wireBatch } from '../batches.js'

const HOUR_MS = 3_600_000
const DAY_MS = 24 * HOUR_MS
const sentAt = (time) => ({ headers: { 'content-type': `text/plain;sent=${time}` } })

export function deliveryContract(open) {
  test('answers every query on no data', async () => {
    const { query } = open()
    expect(await query('/api/routes')).toEqual({ routes: [] })
    expect(await query('/api/dependencies')).toEqual({ dependencies: [] })
    expect(await query('/api/vitals')).toEqual({ vitals: [] })
    expect(await query('/api/metrics')).toEqual({ metrics: [] })
    expect(await query('/api/logs')).toEqual({ groups: [], events: [] })
    expect(await query('/api/comparison')).toEqual({ minSamples: 20, routes: [] })
    expect(await query('/api/metric', { meter: 'a', name: 'b' })).toMatchObject({ series: [] })
    expect(await query('/api/data-health')).toMatchObject({ batches: 0, records: 0, drops: [] })
    const detail = await query('/api/route', { dependency: 'a', method: 'GET', route: '/' })
    expect(detail).toMatchObject({ points: [], distribution: [], outcomes: [], slowest: [] })
    expect(detail.total).toBeUndefined()
  })

  test('counts a batch once, whichever collector gets it and however often', async () => {
    const { writer, reader, service, query } = open()
    const records = [request(), request(), vital(), log(), metric(), histogram([1, 2, 3], { name: 'size' })]
    const batches = times(6, () => wireBatch(records, { service, dropped: { overflow: 2 } }))

    expect(await post(writer, batches[0])).toMatchObject({ status: 200, records: 6, duplicate: false })
    expect(await post(reader, batches[0])).toMatchObject({ status: 200, duplicate: true })
    const answers = await Promise.all(
      batches.flatMap((batch) => [writer, reader, writer].map((to) => post(to, batch))),
    )
    expect(answers.map(({ status }) => status)).toEqual(times(18, () => 200))

    expect(await countRequests(reader, { service })).toBe(12)
    expect((await query('/api/logs')).events).toHaveLength(6)
    expect((await query('/api/metrics')).metrics.map(({ total }) => total.value)).toEqual([6, 36])
    expect(await query('/api/data-health')).toMatchObject({
      batches: 6,
      records: 36,
      drops: [{ reason: 'overflow', count: 12 }],
    })
  })

  test('puts a late batch at its own time', async () => {
    const { send, reader, service } = open()
    const time = Date.now() - 3 * DAY_MS
    await send([request({ time })], {}, sentAt(Date.now() - 5000))
    expect(await countRequests(reader, { service })).toBe(0)
    expect(await countRequests(reader, { service, from: time, to: time + 1 })).toBe(1)
    expect(await countRequests(reader, { service, from: time - 1, to: time })).toBe(0)
  })

  for (const [name, wrongByMs] of [
    ['ahead', 400 * DAY_MS],
    ['behind', -400 * DAY_MS],
  ]) {
    test(`corrects a device clock that is ${name}, and alike for a resend`, async () => {
      const { writer, reader, service, query } = open()
      const deviceNow = Date.now() + wrongByMs
      const batch = wireBatch([request({ time: deviceNow - HOUR_MS })], { service })
      await post(writer, batch, sentAt(deviceNow))
      await post(reader, batch, sentAt(deviceNow - 40_000))
      expect(await countRequests(reader, { service })).toBe(1)
      expect(await countRequests(reader, { service, from: '-62m', to: '-59m' })).toBe(1)
      expect(await query('/api/data-health')).toMatchObject({ batches: 1, clockCorrectedBatches: 1 })
    })
  }

  test('moves a time in the future to now, and counts one past retention as dropped', async () => {
    const { send, reader, service, query } = open()
    await send([
      request({ time: 1000 }),
      request({ time: Date.now() + 9 * DAY_MS }),
      histogram([1, 2], { time: 5 }),
    ])
    expect(await countRequests(reader, { service, from: '-5m' })).toBe(1)
    expect(await countRequests(reader, { service, from: 0 })).toBe(1)
    expect(await query('/api/data-health')).toMatchObject({
      records: 1,
      drops: [{ reason: 'expired', count: 2 }],
    })
  })

  test('keeps every string as text', async () => {
    const { send, query } = open()
    const texts = [
      "x'); DROP TABLE requests; --",
      'ends in \\',
      "\\' OR 1=1",
      '"\n\t<script>{a:String}?$1%',
      'é😀'.repeat(100),
    ]
    for (const text of texts) {
      const tags = { [text]: text }
      await send([request({ route: text, page: text, tags }), metric({ name: text, tags })], {
        release: text,
      })
    }
    for (const text of texts) {
      const key = { dependency: 'self', method: 'GET', route: text }
      const { slowest } = await query('/api/route', { ...key, release: text })
      expect(slowest).toMatchObject([{ route: text, page: text, release: text, tags: { [text]: text } }])
      const { series } = await query('/api/metric', { meter: 'shop', name: text, by: text })
      expect(series).toMatchObject([{ tag: text, total: { value: 1 } }])
    }
    expect((await query('/api/filters')).releases.sort()).toEqual(texts.sort())
  })

  test('replaces NUL and lone surrogates, which a database cannot hold', async () => {
    const { send, query } = open()
    await send([request({ route: 'a\0b\ud800', page: '\0' })])
    expect((await query('/api/routes', { page: '\0' })).routes).toMatchObject([{ route: 'a\ufffdb\ufffd' }])
  })

  test('reports on the health of the data', async () => {
    const { send, query } = open()
    await send([], { dropped: { overflow: 5, expired: 0, solarFlare: 2 }, storage: 'memory' })
    await send([
      request({ route: 'unknown', weight: 3 }),
      request(),
      request({ dependency: 'payments', timing: 'restricted' }),
    ])
    expect(await query('/api/data-health')).toEqual({
      batches: 2,
      records: 3,
      memoryOnlyBatches: 1,
      clockCorrectedBatches: 0,
      drops: [
        { reason: 'overflow', count: 5 },
        { reason: 'other', count: 2 },
      ],
      dependencies: [
        { dependency: 'self', count: 4, unknownRoutes: 3, restricted: 0 },
        { dependency: 'payments', count: 1, unknownRoutes: 0, restricted: 1 },
      ],
    })
  })
}
