import { spawnSync } from 'node:child_process'
import { expect, test } from '@playwright/test'
import { createMeterFactory, prometheusListener } from 'phasewire/metrics'
import { requireProgram } from '../support/programs.js'

function setUp() {
  const prometheus = prometheusListener({ maxSeries: 2 })
  const factory = createMeterFactory({ listeners: [prometheus] })
  const meter = factory.meter('shop')
  const orders = meter.counter('shop.orders', { description: 'Two\nlines \\', tags: { 'plan.name': String } })
  for (const plan of ['pro', 'say "hi"\n\\', 'third', 'fourth']) orders.add(1, { 'plan.name': plan })
  const load = meter.histogram('shop.load', { unit: 's', tags: { le: Number } })
  load.record(0.3, { le: 1 })
  load.record(1.5, { le: 2 })
  meter.upDownCounter('shop.carts').add(-2)
  factory.meter('other').histogram('shop.carts').record(1)
  const jobTotals = [5, 10, 15]
  meter.observableCounter('shop.jobs', { observe: (report) => report(jobTotals.shift()) })
  return { prometheus, factory, orders }
}

test('totals run on from scrape to scrape, and vanish while an instrument is off', () => {
  const { prometheus, factory, orders } = setUp()
  prometheus.text()
  orders.add(2, { 'plan.name': 'pro' })
  const total = 'shop_orders_total{otel_scope_name="shop",plan_name="pro"} 3'
  expect(prometheus.text().split('\n')).toEqual(
    expect.arrayContaining([
      total,
      'shop_orders_total{otel_metric_overflow="true",otel_scope_name="shop"} 2',
      'shop_load_seconds_bucket{exported_le="1",le="2",otel_scope_name="shop"} 1',
      'shop_load_seconds_bucket{exported_le="2",le="0.5",otel_scope_name="shop"} 0',
      'shop_carts{otel_scope_name="shop"} -2',
      'shop_jobs_total{otel_scope_name="shop"} 10',
    ]),
  )
  factory.setRules([])
  expect(prometheus.text()).toBe('')
  factory.setRules(undefined)
  expect(prometheus.text()).toContain(total)
  factory.dispose()
})

test.describe('promtool', () => {
  const promtool = requireProgram(test, 'promtool', 'prometheus')

  test('accepts the text, with awkward values and clashing names', () => {
    const { prometheus, factory } = setUp()
    const check = (input) => spawnSync(promtool, ['check', 'metrics'], { input, encoding: 'utf8' })
    expect(check(prometheus.text())).toMatchObject({ status: 0, stderr: '' })
    expect(check(prometheus.text().replace('\\"', '"')).status).not.toBe(0)
    factory.dispose()
  })
})
