import { expect, onTestFinished, test } from 'vitest'
import {
  addValue,
  coarsen,
  createDistribution,
  mergeDistribution,
  quantile,
} from '../../metrics/histogram.js'
import { wire } from '../batches.test-support.js'
import { parseBatch } from '../ingest/parse-batch.js'
import { createUpload } from '../ingest/upload.js'
import { DAY_MS, HOUR_MS } from '../limits.js'
import { sweep } from '../roll-ups/sweep.js'
import { openDuckDbStore } from '../store/duckdb.js'
import { queryMetric, queryMetrics } from './metrics.js'
import { createScope } from './scope.js'

const START = (Math.floor(Date.now() / DAY_MS) - 5) * DAY_MS

async function storeOf(fields) {
  const store = await openDuckDbStore()
  onTestFinished(() => store.close())
  const records = fields.map((own) => ({ kind: 'metric', meter: 'shop', startTime: own.time, ...own }))
  for (let first = 0; first < records.length; first += 2000) {
    const batch = parseBatch(wire(records.slice(first, first + 2000), { id: `b${first}` }))
    await store.append([createUpload(batch, { time: Date.now() - 1000, clockOffsetMs: 0 }, 30 * DAY_MS)])
  }
  return store
}

// Both ends cut an hour, so that records are read beside the roll-ups.
const scopeOf = (store, parameters) =>
  createScope(
    store,
    { from: `${START + HOUR_MS / 2}`, to: `${START + 71.5 * HOUR_MS}`, ...parameters },
    Date.now(),
  )

test('a histogram of both signs, many scales and any size reads alike from records and from roll-ups', async () => {
  let state = 7
  const random = () => {
    state = (state * 48_271) % 2_147_483_647
    return state / 2_147_483_647
  }
  const reports = Array.from({ length: 280 }, (_, index) => {
    const distribution = createDistribution()
    const reach = index % 40 ? 3 : 100
    for (let n = 0; n < 6; n++)
      addValue(distribution, Math.sign(Math.floor(random() * 8) - 2) * 2 ** (reach * (2 * random() - 1)))
    if (index % 7 === 0) coarsen(distribution, 40)
    return { time: START + (index / 4 + 0.6) * HOUR_MS, name: 'size', type: 'histogram', ...distribution }
  })
  const store = await storeOf(reports)
  const exact = await queryMetric(scopeOf(store, { meter: 'shop', name: 'size' }))
  const figuresOf = (some) => {
    const merged = some.reduce(mergeDistribution, createDistribution())
    const near = (level) => Number(quantile(merged, level).toPrecision(14))
    return { count: merged.count, p50: near(0.5), p95: near(0.95) }
  }
  const [{ total, points }] = exact.series
  expect(total).toMatchObject(figuresOf(reports))
  const inStep = (point) =>
    reports.filter(({ time }) => time >= point.time && time < point.time + exact.stepMs)
  expect(points).toMatchObject(points.map(inStep).map(figuresOf))

  await sweep({ store, storedBefore: Date.now() })
  const scope = scopeOf(store, { meter: 'shop', name: 'size' })
  await scope.allowRollUps()
  const [rolledUp] = (await queryMetric(scope)).series
  expect(scope.isApproximate()).toBe(true)
  expect(rolledUp.total).toMatchObject(figuresOf(reports))
  expect(rolledUp.points).toMatchObject(points.map(inStep).map(figuresOf))
}, 60_000)

test.each([3, 20_001])('a metric with %i sets of tags has the totals of all', async (sets) => {
  const at = (index) => ({ time: START + HOUR_MS + index, tags: { id: index } })
  const store = await storeOf([
    ...Array.from({ length: sets }, (_, index) => ({
      ...at(index),
      name: 'orders',
      type: 'counter',
      value: 2,
    })),
    ...[5, 9, 4].map((value, index) => ({ ...at(index), name: 'queue', type: 'gauge', value })),
  ])
  expect((await queryMetrics(scopeOf(store))).metrics).toMatchObject([
    { name: 'orders', total: { value: 2 * sets }, tagKeys: ['id'] },
    { name: 'queue', total: { value: 4 } },
  ])
})
