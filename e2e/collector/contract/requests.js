import { expect, test } from '@playwright/test'
import { countRequests, request, seededRandom, times, vital } from '../batches.js'

const USERS = { dependency: 'self', method: 'GET', route: '/api/users/{id}' }
const HOUR_MS = 3_600_000

export function requestsContract(open) {
  test('gives counts, errors and exact percentiles by route and by dependency', async () => {
    const { send, query } = open()
    const outcomes = ['failure', 'error', 'timeout', 'abort', 'unknown']
    await send([
      ...times(100, (n) =>
        request({
          durationMs: n + 1.5,
          operation: 'GetUser',
          outcome: outcomes[n] ?? 'success',
          phases: { waitMs: n },
        }),
      ),
      request({ method: 'POST', durationMs: 0, timing: 'missing' }),
    ])
    expect((await query('/api/routes')).routes).toEqual([
      {
        ...USERS,
        operation: 'GetUser',
        count: 100,
        errors: 3,
        p50Ms: 50.5,
        p95Ms: 95.5,
        p99Ms: 99.5,
        phases: { waitMs: 49 },
      },
      { ...USERS, method: 'POST', count: 1, errors: 0, p50Ms: 0, p95Ms: 0, p99Ms: 0, phases: {} },
    ])
    expect((await query('/api/dependencies')).dependencies).toMatchObject([
      { dependency: 'self', count: 101, p99Ms: 99.5 },
    ])
  })

  test('counts a sampled record as all the calls that it stands for', async () => {
    const { send, query } = open()
    const random = seededRandom(7)
    const sampled = times(150, () => {
      const waitMs = Math.round(random() * 5000) / 10
      const weight = waitMs > 400 ? undefined : 1 + Math.floor(random() * 9)
      return request({
        durationMs: waitMs + 2,
        phases: { waitMs },
        weight,
        outcome: random() < 0.2 ? 'error' : 'success',
      })
    })
    await send(sampled, { release: 'sampled' })
    const repeated = sampled.flatMap(({ weight = 1, ...record }) => times(weight, () => record))
    await send(repeated, { release: 'whole' })
    const { routes } = await query('/api/routes', { release: 'sampled' })
    expect(routes).toEqual((await query('/api/routes', { release: 'whole' })).routes)
    const sorted = repeated.map(({ durationMs }) => durationMs).sort((a, b) => a - b)
    expect(routes[0].count).toBe(sorted.length)
    expect(routes[0].p95Ms).toBeCloseTo(sorted[Math.ceil(sorted.length * 0.95) - 1], 6)

    await send([request({ weight: 2.5, durationMs: 1 }), request({ weight: 2.4, durationMs: 9 })], {
      release: 'parts',
    })
    expect((await query('/api/routes', { release: 'parts' })).routes).toMatchObject([
      { count: 5, p50Ms: 1, p95Ms: 9 },
    ])
  })

  test('takes a missing phase as 0 only where the timing is full', async () => {
    const { send, query } = open()
    await send([
      request({ phases: { dnsMs: 30, waitMs: 10 } }),
      request({ phases: { waitMs: 20 } }),
      request({ phases: { waitMs: 30 } }),
      request({ timing: 'partial', phases: { waitMs: 40 } }),
      request({ timing: 'partial', phases: { waitMs: 50 } }),
      ...times(20, () => request({ timing: 'restricted' })),
    ])
    expect((await query('/api/routes')).routes[0].phases).toEqual({ dnsMs: 0, waitMs: 30 })
  })

  test('filters by each field, and lists the values to choose from', async () => {
    const { send, query, reader, service } = open()
    await send([request({ page: '/a', time: Date.now() - 3 * HOUR_MS })], {
      release: '9',
      environment: 'staging',
    })
    await send([request({ page: '/b' }), request()], {
      release: '10',
      environment: 'production',
      runtime: 'node',
    })
    await send([vital({ page: '/c' })])
    const counts = [
      {},
      { release: '9' },
      { environment: 'production' },
      { runtime: 'node' },
      { page: '/b' },
      { from: '-1h' },
      { release: '' },
    ]
    expect(await Promise.all(counts.map((filter) => countRequests(reader, { service, ...filter })))).toEqual([
      3, 1, 2, 2, 1, 2, 3,
    ])
    expect(await query('/api/filters')).toMatchObject({
      services: expect.arrayContaining([service]),
      environments: ['production', 'staging'],
      releases: ['10', '9'],
      runtimes: ['browser', 'node'],
      pages: ['/a', '/b', '/c'],
    })
  })

  test('details one route, and returns its slowest records whole', async () => {
    const { send, query, service } = open()
    const to = Math.floor(Date.now() / HOUR_MS) * HOUR_MS
    const slowest = request({
      ...{
        time: to - 1,
        durationMs: 1100.1,
        headersMs: 900.3,
        operation: 'GetUser',
        path: '/api/users/REDACTED',
      },
      ...{ page: '/', outcome: 'failure', status: 503, protocol: 'h2', newConnection: false, cache: 'miss' },
      ...{
        bytes: 12,
        pausedMs: 3,
        waitEnd: 'final',
        viaWorker: true,
        weight: 2,
        traceId: 'ab',
        spanId: 'cd',
      },
      phases: { dnsMs: 0.1, waitMs: 900.2 },
      serverTiming: { db: 12.5 },
      tags: { plan: 'pro', seats: 3, trial: false },
    })
    const early = times(25, () => request({ time: to - HOUR_MS, durationMs: 512 }))
    await send(
      [...early, slowest, request({ time: to - 2, outcome: 'abort', status: undefined, durationMs: 600 })],
      { release: '1' },
    )
    await send([request({ route: '/other', time: to - 1 })])

    const detail = await query('/api/route', { ...USERS, from: new Date(to - 2 * HOUR_MS).toISOString(), to })
    expect(detail).toMatchObject({ stepMs: 60_000, total: { count: 28, errors: 2, p50Ms: 512 } })
    expect(detail.points).toMatchObject([
      { time: to - HOUR_MS, count: 25, p99Ms: 512 },
      { time: to - 60_000, count: 3, p50Ms: 1100.1, phases: { waitMs: 900.2 } },
    ])
    expect(detail.distribution.map(({ count }) => count)).toEqual([26, 0, 0, 0, 2])
    expect(detail.distribution[4]).toEqual({ fromMs: 1024, toMs: 1217.75, count: 2 })
    expect(detail.outcomes).toEqual([
      { outcome: 'success', status: 200, count: 25 },
      { outcome: 'failure', status: 503, count: 2 },
      { outcome: 'abort', count: 1 },
    ])
    expect(detail.slowest).toHaveLength(20)
    expect(detail.slowest[0]).toEqual({ ...slowest, service, release: '1', runtime: 'browser' })
  })

  test('ranks a planted server regression first, and names its phase', async () => {
    const { send, query } = open()
    const random = seededRandom(11)
    const calls = (route, count, addedMs) =>
      times(count, (n) => {
        const phases = { waitMs: 40 + random() * 30, downloadMs: 20 + random() * 20 }
        for (const [name, ms] of Object.entries(addedMs(n))) phases[name] += ms
        return request({ route, phases, durationMs: phases.waitMs + phases.downloadMs })
      })
    const release = (changes) => [
      ...calls('/checkout', 40, () => changes.checkout ?? {}),
      ...calls('/images', 40, () => changes.images ?? {}),
      ...calls('/search', 400, (n) => (n % 8 ? {} : (changes.search ?? {}))),
      ...calls('/steady', 200, () => ({})),
      ...calls('/rare', 5, () => changes.rare ?? {}),
    ]
    const old = release({ images: { downloadMs: 80 } }).map((record) => ({
      ...record,
      time: record.time - HOUR_MS,
    }))
    await send([...old, request({ route: '/gone' })], { release: 'b-old' })
    await send(release({ checkout: { waitMs: 150 }, search: { downloadMs: 100 }, rare: { waitMs: 900 } }), {
      release: 'a-new',
    })

    const comparison = await query('/api/comparison')
    expect(comparison).toMatchObject({ baseline: 'b-old', candidate: 'a-new' })
    expect(comparison.routes.map((row) => [row.route, row.verdict, row.percentile, row.phase?.name])).toEqual(
      [
        ['/checkout', 'slower', 'p50Ms', 'waitMs'],
        ['/search', 'slower', 'p95Ms', 'downloadMs'],
        ['/steady', 'unchanged', 'p50Ms', undefined],
        ['/images', 'faster', 'p50Ms', 'downloadMs'],
        ['/rare', 'too-few-samples', 'p50Ms', undefined],
        ['/gone', 'too-few-samples', 'p50Ms', undefined],
      ],
    )
    expect(Math.abs(comparison.routes[0].changeMs - 150)).toBeLessThan(15)
    const reversed = await query('/api/comparison', { baseline: 'a-new', candidate: 'b-old' })
    expect(reversed.routes[0]).toMatchObject({ route: '/images', verdict: 'slower' })
  })

  test('compares releases of one service, whatever others deploy', async () => {
    const { send, query, service: id } = open()
    const environment = id
    for (const [at, release] of ['shop 1', 'mail 1', 'shop 2', 'chat 1'].entries()) {
      const source = { service: release.slice(0, 4) + id, environment, release }
      await send([request({ time: Date.now() - (10 - at) * HOUR_MS })], source)
    }
    const compare = (candidate) => query('/api/comparison', { service: '', environment, candidate })
    expect(await compare('')).toMatchObject({ baseline: 'shop 1', candidate: 'shop 2' })
    expect(await compare('chat 1')).not.toHaveProperty('baseline')
  })

  test('says when there are more routes than an answer holds', async () => {
    const { send, query } = open()
    for (const part of [0, 1, 2]) {
      await send(
        times(1667, (n) => request({ route: `/${part}/${n}` })),
        { release: 'wide' },
      )
    }
    await send([request({ route: '/0/0' })], { release: 'narrow' })
    for (const path of ['/api/routes', '/api/comparison']) {
      const { routes, truncated } = await query(path, { baseline: 'wide', candidate: 'narrow' })
      expect(truncated).toBe(true)
      expect(routes.length).toBeLessThanOrEqual(5001)
    }
  })
}
