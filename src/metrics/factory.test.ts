import { expect, test, vi } from 'vitest'
import { consoleListener } from './console-listener.js'
import { spyListener, testFactory } from './listener.test-support.js'

const eventNames = (listener) => listener.events.map(([event]) => event)

test('a meter is the same for the same name, version and tags, within one factory', () => {
  const factory = testFactory()
  const meter = factory.meter('shop', { version: '1', tags: { a: 1, b: 2 } })
  expect(factory.meter('shop', { version: '1', tags: { b: 2, a: 1 } })).toBe(meter)
  expect(factory.meter('Shop', { version: '1', tags: { a: 1, b: 2 } })).not.toBe(meter)
  expect(factory.meter('shop', { version: '2', tags: { a: 1, b: 2 } })).not.toBe(meter)
  expect(factory.meter('shop', { version: '1', tags: { a: '1', b: 2 } })).not.toBe(meter)
  expect(testFactory().meter('shop', { version: '1', tags: { a: 1, b: 2 } })).not.toBe(meter)
})

test('an instrument is the same when asked again, and a conflict names what differs', () => {
  const meter = testFactory().meter('shop')
  const options = { unit: 's', tags: { region: ['eu', 'us'], plan: String } }
  const counter = meter.counter('c', options)
  expect(meter.counter('c', { unit: 's', tags: { plan: String, region: ['us', 'eu'] } })).toBe(counter)
  expect(() => meter.gauge('c', options)).toThrow('differs in its kind')
  expect(() => meter.counter('c', { ...options, unit: 'ms' })).toThrow('differs in its unit')
  expect(() => meter.counter('c', { ...options, tags: { plan: String } })).toThrow('differs in its tags')
  expect(() => meter.counter('has space')).toThrow('instrument name "has space"')
  expect(() => meter.observableGauge('g', {})).toThrow('needs an observe function')
})

test.each([
  ['the meter factory has no option "listener"', () => testFactory({ listener: spyListener() })],
  ['the meter "shop" has no option "1.0"', () => testFactory().meter('shop', '1.0')],
  [
    'the counter "c" has no option "region"',
    () =>
      testFactory()
        .meter('m')
        .counter('c', { region: ['eu'] }),
  ],
  [
    'the gauge "g" has no option "observe"',
    () =>
      testFactory()
        .meter('m')
        .gauge('g', { observe() {} }),
  ],
])('%s', (message, make) => {
  expect(make).toThrow(message)
})

test('tags of the factory, meter, instrument and measurement add up, and the nearest wins', () => {
  const listener = spyListener()
  testFactory({ listeners: [listener], tags: { a: 'factory', b: 'factory' } })
    .meter('shop', { tags: { b: 'meter', c: 'meter' } })
    .gauge('g', { fixedTags: { c: 'instrument', d: 'instrument' }, tags: { d: String } })
    .record(1, { d: 'measurement' })
  expect(listener.measurements()).toEqual([
    [1, { a: 'factory', b: 'meter', c: 'instrument', d: 'measurement' }],
  ])
})

test('factories do not hear each other', () => {
  const listener = spyListener()
  testFactory({ listeners: [listener] })
  testFactory().meter('shop').counter('c').add(1)
  expect(listener.events).toEqual([])
})

test.each([
  ['removeListener', (factory, listener) => factory.removeListener(listener)],
  ['clearListeners', (factory) => factory.clearListeners()],
  ['dispose', (factory) => factory.dispose()],
])('a late listener hears existing instruments, bound or not, until %s', (_, end) => {
  const detach = vi.fn()
  const listener = spyListener({ attached: () => detach })
  const factory = testFactory()
  const counter = factory.meter('shop').counter('c')
  const bound = counter.bind()
  bound.add(1)
  factory.addListener(listener)
  factory.addListener(listener)
  bound.add(2)
  end(factory, listener)
  bound.add(3)
  counter.add(4)
  expect(listener.events).toEqual([
    ['published', 'c'],
    ['measured', 'c', 2, {}],
    ['completed', 'c'],
  ])
  expect([counter.enabled, detach.mock.calls.length]).toEqual([false, 1])
})

test('a disposed factory makes no more meters', () => {
  const factory = testFactory()
  factory.dispose()
  expect(() => factory.meter('shop')).toThrow('disposed')
})

test('a declined instrument stays off, and is not offered again while its rule stands', () => {
  const published = vi.fn(() => false)
  const listener = spyListener({ published })
  const factory = testFactory({ listeners: [listener] })
  const counter = factory.meter('shop').counter('c')
  factory.setRules([{ enabled: true }])
  counter.add(1)
  factory.dispose()
  expect([counter.enabled, published.mock.calls.length, listener.events]).toEqual([false, 1, []])
})

test('hooks that throw or reject harm neither the app nor other listeners', async () => {
  const fail = () => {
    throw new Error('broken')
  }
  const broken = { attached: fail, configure: fail, measured: fail, dropped: fail, completed: fail }
  const healthy = spyListener()
  const onError = vi.fn(fail)
  const listeners = [broken, { published: fail }, { measured: async () => fail() }, healthy]
  const factory = testFactory({ listeners, onError })
  const counter = factory.meter('shop').counter('c')
  counter.add(1)
  counter.add(-1)
  factory.dispose()
  expect(eventNames(healthy)).toEqual(['published', 'measured', 'completed'])
  await vi.waitFor(() => expect(onError).toHaveBeenCalledTimes(7))
})

test('NaN, infinities and negative counter steps are dropped and counted', () => {
  const listener = spyListener()
  const meter = testFactory({ listeners: [listener] }).meter('shop')
  const [counter, upDown] = [meter.counter('c'), meter.upDownCounter('u')]
  for (const value of [NaN, Infinity, -Infinity, '1', undefined, 1n, -1]) {
    counter.add(value)
    upDown.bind().add(value)
  }
  expect([counter.dropped, upDown.dropped]).toEqual([7, 6])
  expect(listener.measurements()).toEqual([[-1, {}]])
})

test('a poll reaches only the listener that asked, and survives a broken observable', () => {
  const lines = []
  const printer = consoleListener({ write: (line) => lines.push(line) })
  const other = spyListener()
  const meter = testFactory({ listeners: [printer, other] }).meter('shop')
  meter.observableGauge('broken', { observe: () => JSON.parse('') })
  meter.observableCounter('jobs', {
    unit: '{job}',
    tags: { queue: ['mail'] },
    observe(report) {
      report(1, { queue: 'mail' })
      report(2, { queue: 'a' })
      report(3, { queue: 'b' })
      report(-1, { queue: 'mail' })
    },
  })
  printer.poll()
  expect(other.measurements()).toEqual([])
  expect(lines.slice(1)).toEqual([
    '[shop] jobs published (observableCounter)',
    '[shop] jobs dropped a measurement (negative)',
    '[shop] jobs 1 {job} queue="mail"',
    '[shop] jobs 5 {job} queue="_OTHER"',
  ])
})
