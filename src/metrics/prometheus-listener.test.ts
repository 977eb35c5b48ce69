import { expect, test } from 'vitest'
import { testFactory } from './listener.test-support.js'
import { prometheusListener } from './prometheus-listener.js'
import { globalMeter } from './registry.js'

function setUp() {
  const prometheus = prometheusListener()
  const factory = testFactory({ listeners: [prometheus] })
  const linesOf = (pattern) =>
    prometheus
      .text()
      .replace(/otel_scope_name="\w+",?/g, '')
      .match(pattern) ?? []
  return { prometheus, meter: factory.meter('shop'), linesOf }
}

test.each(['observableGauge', 'observableUpDownCounter'])(
  'an %s shows exactly what it reports now',
  (kind) => {
    const { meter, linesOf } = setUp()
    let depths = { mail: 1e17, post: 5 }
    meter[kind]('depth', {
      tags: { queue: String },
      observe(report) {
        for (const [queue, depth] of Object.entries(depths)) report(depth, { queue })
      },
    })
    expect(linesOf(/^depth.*/gm)).toHaveLength(2)
    depths = { mail: 1 }
    for (const _scrape of [1, 2]) expect(linesOf(/^depth.*/gm)).toEqual(['depth{queue="mail"} 1'])
  },
)

test.each([
  [['histogram', 'cart'], ['gauge', 'cart.count'], 'other_cart_count gauge'],
  [['gauge', 'cart.sum'], ['histogram', 'cart'], 'other_cart histogram'],
])("a histogram's own samples share no name with another metric: %j, then %j", (first, second, renamed) => {
  const { meter, linesOf } = setUp()
  for (const [kind, name] of [first, second]) meter[kind](name).record(1)
  expect(linesOf(/(?<=# TYPE ).*/g)[1]).toBe(renamed)
})

test('a global instrument shows while any factory has it on', () => {
  const { prometheus, linesOf } = setUp()
  globalMeter('library').counter('calls').add(1)
  testFactory({ listeners: [prometheus] }).dispose()
  expect(linesOf(/^calls.*/gm)).toEqual(['calls_total{} 1'])
})
