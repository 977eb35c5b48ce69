import { expect, test } from 'vitest'
import { testFactory } from '../metrics/listener.test-support.js'
import { globalMeter } from '../metrics/registry.js'
import { recordMetric } from './record-metric.js'

function setUp() {
  const factory = testFactory({ rules: [] })
  const orders = factory.meter('shop').counter('orders', { tags: { region: ['eu', 'us'], paid: Boolean } })
  const add = (value, region = 'eu') => orders.add(value, { region, paid: true })
  return { factory, orders, add, seen: recordMetric(orders, { now: () => 42 }) }
}

test('it records whatever the rules say, and can be read, filtered and cleared', () => {
  const { add, seen } = setUp()
  add(1)
  const before = seen.measurements
  add(2, 'us')
  expect(before).toEqual([{ value: 1, tags: { region: 'eu', paid: true }, time: 42 }])
  expect(seen.last.value).toBe(2)
  expect(seen.withTags({ region: 'us' })).toEqual([seen.last])
  expect(seen.withTags({ region: 'us' }, { exact: true })).toEqual([])
  expect(seen.withTags({ region: 'us', paid: true }, { exact: true })).toEqual([seen.last])
  expect([seen.snapshot({ clear: true }).length, seen.last]).toEqual([2, undefined])
  add(3)
  seen.clear()
  expect(seen.measurements).toEqual([])
})

test('by names, it takes the first match in that factory or among the global meters', () => {
  const factory = testFactory()
  const local = recordMetric({ factory, meter: 'shop', instrument: 'late' })
  const global = recordMetric({ meter: 'shop', instrument: 'late' })
  const meters = [
    testFactory().meter('shop'),
    factory.meter('other'),
    factory.meter('shop'),
    factory.meter('shop', { version: '2' }),
    globalMeter('shop'),
  ]
  for (const [value, meter] of meters.entries()) meter.counter('late').add(value)
  expect([local.measurements, global.measurements]).toMatchObject([[{ value: 2 }], [{ value: 4 }]])
})

test('observables are read only on request, and their errors fail the test', () => {
  let text = '7'
  const gauge = testFactory()
    .meter('m')
    .observableGauge('g', { observe: (report) => report(JSON.parse(text)) })
  const seen = recordMetric(gauge)
  expect(seen.measurements).toEqual([])
  seen.poll()
  expect(seen.measurements).toMatchObject([{ value: 7 }])
  text = ''
  expect(seen.poll).toThrow(SyntaxError)
})

test('waitFor resolves once enough have come', async () => {
  const { add, seen } = setUp()
  add(1)
  const waiting = seen.waitFor(2, { clear: true, timeoutMs: Infinity })
  setTimeout(add, 5, 2)
  expect(await waiting).toMatchObject([{ value: 1 }, { value: 2 }])
  expect(seen.measurements).toEqual([])
})

test('a timeout says what did arrive', async () => {
  const { factory, add, seen } = setUp()
  add(5)
  add(-1)
  await expect(seen.waitFor(2, { timeoutMs: 1 })).rejects.toThrow(
    'Timed out after 1 ms with 1 of 2 measurements of "orders"\n  5 {"region":"eu","paid":true}\n  1 dropped',
  )
  const misspelt = recordMetric({ factory, meter: 'shop', instrument: 'order' })
  await expect(misspelt.waitFor(1, { timeoutMs: 1 })).rejects.toThrow('No such instrument')
})

test('a signal, a disposal or a wrong count fails the wait', async () => {
  const { factory, orders, seen } = setUp()
  const controller = new AbortController()
  const aborted = seen.waitFor(1, { signal: controller.signal })
  controller.abort(new Error('enough'))
  await expect(aborted).rejects.toThrow('enough')
  await expect(seen.waitFor(0)).rejects.toThrow('1 or more')
  const ended = seen.waitFor(1)
  factory.dispose()
  await expect(ended).rejects.toThrow('Recording ended with 0 of 1')
  expect(orders.enabled).toBe(false)
})
