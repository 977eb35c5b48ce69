import { expect, test } from '@playwright/test'
import { createTelemetry } from 'phasewire'
import { createMeterFactory, metricsExporter } from 'phasewire/metrics'
import { spawnCollector } from '../support/collector.js'

let collector
test.beforeEach(async () => {
  collector = await spawnCollector()
})
test.afterEach(() => collector.close())

function startClient(options) {
  const exporter = metricsExporter()
  const telemetry = createTelemetry({
    service: 'shop',
    endpoint: collector.url,
    plugins: [exporter],
    ...options,
  })
  return { telemetry, meter: createMeterFactory({ listeners: [exporter] }).meter('shop') }
}

const seriesOf = async (name, by = '', meter = 'shop') =>
  (await collector.query('/api/metric', { meter, name, by })).series

test('totals and quantiles of several clients are right after an outage', async () => {
  const clients = [startClient(), startClient()]
  const values = []
  async function measureAndFlush() {
    for (const [index, { telemetry, meter }] of clients.entries()) {
      meter.counter('orders', { tags: { region: String } }).add(index + 1, { region: ['eu', 'us'][index] })
      meter.counter('refunds').add(-1)
      for (let count = 0; count < 100; count++) {
        values.push(1e-4 * 1.03 ** values.length)
        meter.histogram('checkout').record(values.at(-1))
      }
      await telemetry.flush()
    }
  }
  await measureAndFlush()
  await collector.kill()
  await measureAndFlush()
  expect(clients[0].telemetry.stats().queued).toBe(3)
  await collector.start()
  await measureAndFlush()
  await expect.poll(() => clients.map(({ telemetry }) => telemetry.stats().delivered)).toEqual([9, 9])
  for (const { telemetry } of clients) await telemetry.stop()

  expect(await seriesOf('orders', 'region')).toMatchObject([
    { tag: 'us', total: { value: 6 } },
    { tag: 'eu', total: { value: 3 } },
  ])
  expect(await seriesOf('phasewire.metrics.dropped', 'reason', 'phasewire')).toMatchObject([
    { tag: 'negative', total: { value: 6 } },
  ])
  const [{ total }] = await seriesOf('checkout')
  expect(total).toMatchObject({ count: 600, min: values[0], max: expect.closeTo(values[599]) })
  for (const percent of [50, 95, 99]) {
    expect(Math.abs(total[`p${percent}`] / values[percent * 6 - 1] - 1)).toBeLessThan(0.02)
  }
})

test('with no flush, a measurement is sent by itself, and overflow keeps the total', async () => {
  const { telemetry, meter } = startClient({ flushIntervalMs: 10 })
  for (let id = 0; id < 2500; id++) meter.counter('views', { tags: { id: Number } }).add(1, { id })
  await expect.poll(() => seriesOf('views')).toMatchObject([{ total: { value: 2500 } }])
  expect(telemetry.stats()).toMatchObject({ recorded: 2001 })
  await telemetry.stop()
})

test('what was measured without consent is not sent once consent comes', async () => {
  const { telemetry, meter } = startClient({ consent: 'denied' })
  meter.counter('views').add(10)
  telemetry.configure({ consent: 'granted' })
  meter.counter('views').add(1)
  await telemetry.stop()
  expect(await seriesOf('views')).toMatchObject([{ total: { value: 1 } }])
})
