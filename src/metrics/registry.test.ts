import { expect, test } from 'vitest'
import { defineMetrics } from './definitions.js'
import { spyListener, testFactory } from './listener.test-support.js'
import { globalMeter } from './registry.js'

test('every factory hears a global meter, and a listener in two factories hears it once', () => {
  const early = globalMeter('library').counter('early')
  const [shared, own, localOnly] = [spyListener(), spyListener(), spyListener()]
  testFactory({ listeners: [shared] })
  const second = testFactory({ listeners: [shared, own] })
  testFactory({ listeners: [localOnly], rules: [{ scope: 'local', enabled: true }] })
  early.add(1)
  globalMeter('library').counter('late').add(2)
  second.dispose()
  early.add(3)
  const values = (listener) => listener.measurements().map(([value]) => value)
  expect([shared, own, localOnly].map(values)).toEqual([[1, 2, 3], [1, 2], []])
})

test('definitions bind to any factory, or to a global meter', () => {
  const shopMetrics = defineMetrics({ name: 'shop', version: '2' }, (meter) => ({
    orders: meter.counter('o'),
  }))
  const factory = testFactory()
  expect(shopMetrics(factory).orders).toBe(factory.meter('shop', { version: '2' }).counter('o'))
  expect(shopMetrics(testFactory()).orders).not.toBe(shopMetrics(factory).orders)
  expect(shopMetrics().orders.meter).toMatchObject({ name: 'shop', scope: 'global' })
})
