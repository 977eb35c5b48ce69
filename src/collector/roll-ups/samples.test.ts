import { expect, onTestFinished, test, vi } from 'vitest'
import { queryFindings } from '../findings/findings.js'
import { openSingleCalls } from '../findings/single-calls.js'
import { timeAt, trafficOf } from '../findings/traffic.test-support.js'
import { DAY_MS, HOUR_MS } from '../limits.js'
import { queryComparison } from '../queries/comparison.js'
import { createScope } from '../queries/scope.js'
import { removeExpired } from '../retention.js'
import { openDuckDbStore } from '../store/duckdb.js'
import { deleteRecords } from './delete-records.js'
import { prune } from './prune.js'
import { sweep } from './sweep.js'

vi.setConfig({ testTimeout: 120_000 })

test("a busy day's sample names the same causes as its records, and goes when they go", async () => {
  // Release r2 slows /b. Release r3 has more users from far away, which slows every route and is no fault.
  const scope = await trafficOf({
    viewsAnHour: 220,
    onView(view, random) {
      if (view.release === 'r3' && random() < 0.5) view.tags.region = 'far'
    },
    onCall(call, { release }) {
      if (call.route === '/b' && release >= 'r2') call.phases.waitMs += 150
    },
  })
  const { store } = scope()
  async function ask(approximate) {
    const comparing = scope({ approximate })
    if (approximate === 'true') await comparing.allowRollUps()
    const { routes } = await queryComparison(comparing)
    const { findings } = await queryFindings(scope({ approximate }))
    return {
      findings,
      verdicts: routes.map(({ route, verdict, mixChanged }) => [route, verdict, mixChanged]).sort(),
    }
  }
  const sampled = async (groups) =>
    await store.select({ from: 'request_samples', groups, values: { calls: 'count(*)' } })

  const exact = await ask('false')
  expect(exact.findings).toMatchObject([{ route: '/b', phase: 'wait', release: 'r2' }])
  expect(exact.verdicts).toContainEqual(['/a', 'unchanged', true])

  await sweep({ store, storedBefore: Date.now() + 1 })
  const anHour = Object.fromEntries(
    (await sampled({ route: 'route' })).map((row) => [row.route, row.calls / 72]),
  )
  // The first has 264 calls an hour, and the second 88.
  expect(anHour).toMatchObject({ '/a': expect.closeTo(100, -1), '/c': expect.closeTo(88, -1) })

  const selects = vi.spyOn(store, 'selectNumbers')
  const { findings, verdicts } = await ask('true')
  const draws = selects.mock.calls
    .map(([query]) => JSON.stringify(query))
    .filter((text) => /slice0/.test(text))
  expect(new Set(draws.map((text) => /"from":"(\w+)"/.exec(text)[1]))).toEqual(new Set(['request_samples']))
  expect(verdicts).toEqual(exact.verdicts)
  expect(findings).toMatchObject([{ route: '/b', phase: 'wait', release: 'r2' }])
  for (const figure of ['before', 'after', 'calls'])
    expect(findings[0][figure] / exact.findings[0][figure]).toBeCloseTo(1, 1)

  await deleteRecords(store, { release: 'r2' }, 0)
  await removeExpired(store, 1, timeAt(24) + DAY_MS)
  const left = await sampled({ release: 'release' })
  expect(left.map(({ release }) => release).sort()).toEqual(['r1', 'r3'])
})

test('a sample that lacks calls which came late is not read', async () => {
  const scope = await trafficOf({ hours: 24, viewsAnHour: 220 })
  const { store } = scope()
  async function sampledBuilds() {
    const own = scope()
    await own.allowRollUps()
    return (await own.sampledBuilds({})).length
  }
  await sweep({ store, storedBefore: Date.now() + 1 })
  expect(await sampledBuilds()).toBe(1)
  const late = { time: timeAt(3), rowIndex: 0, storedAt: Date.now() + 1, service: 'late', weight: 1 }
  await store.insert('requests', { count: 1000, columns: late })
  expect(await sampledBuilds()).toBe(0)
})

test("the busy hours of the present day have samples once they are over, until the day's takes their place", async () => {
  onTestFinished(() => void vi.useRealTimers())
  const start = Date.parse('2026-03-02T00:00Z')
  vi.useFakeTimers({ toFake: ['Date'], now: start + 2.5 * HOUR_MS })
  const store = await openDuckDbStore()
  onTestFinished(() => store.close())
  const count = 63_000
  const time = Array.from(
    { length: count },
    (_, index) => start + Math.floor(index / 21_000) * HOUR_MS + (index % 21_000),
  )
  await store.insert('requests', {
    count,
    columns: { time, rowIndex: 0, storedAt: start, weight: 1, durationMs: 5 },
  })
  async function afterUpkeep() {
    await sweep({ store, storedBefore: Date.now() })
    await prune(store, { retentionDays: 30, rollUpDays: 30 }, Date.now())
    const scope = createScope(store, { from: `${start}` }, Date.now())
    await scope.allowRollUps()
    const calls = await openSingleCalls(scope, [], scope)
    const { weight } = await calls.draw({
      spans: [scope],
      where: [],
      isSampleEnough: true,
      share: 1,
      amounts: [],
      sliceSqls: [],
    })
    const kept = await store.select({ from: 'request_samples', groups: { id: 'buildId' } })
    return {
      samples: kept.length,
      drawn: weight.length,
      share: weight.reduce((sum, each) => sum + each) / count,
    }
  }

  const share = expect.toSatisfy((value) => Math.abs(value - 1) < 0.2)
  expect(await afterUpkeep()).toEqual({ samples: 2, drawn: expect.closeTo(21_200, -2), share })
  vi.setSystemTime(start + 40 * HOUR_MS)
  expect(await afterUpkeep()).toEqual({ samples: 1, drawn: expect.closeTo(300, -2), share })
})
