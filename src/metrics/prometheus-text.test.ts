import { expect, test } from 'vitest'
import { addValue, createDistribution } from './histogram.js'
import { headerLines, histogramLines, prometheusName, sampleLine } from './prometheus-text.js'

test.each([
  ['shop.orders', 'counter', '{order}', 'shop_orders_total'],
  ['shop.orders.total', 'counter', 'By', 'shop_orders_bytes_total'],
  ['load', 'histogram', 's', 'load_seconds'],
  ['load.seconds', 'histogram', 's', 'load_seconds'],
  ['3d/größe', 'gauge', 'constructor', '_3d_gr_e_constructor'],
])('%s as a %s in %s is named %s', (name, type, unit, expected) => {
  expect(prometheusName(name, type, unit)).toBe(expected)
})

test('text cannot break out of a label or a help line', () => {
  expect(sampleLine('m', { 'a.b': 'x"\n\\', a_b: 1, none: '', __name__: 'n' }, Infinity)).toBe(
    'm{_name_="n",a_b="x\\"\\n\\\\;1"} +Inf\n',
  )
  expect(headerLines('m', 'gauge', 'one\ntwo')).toBe('# HELP m one\\ntwo\n# TYPE m gauge\n')
})

test('histogram buckets are cumulative and exact', () => {
  const distribution = createDistribution()
  for (const value of [-1, 0, 1, 1.01, 2, 7]) addValue(distribution, value)
  expect(histogramLines('m', {}, distribution).trim().split('\n')).toEqual([
    'm_bucket{le="0"} 2',
    'm_bucket{le="1"} 3',
    'm_bucket{le="2"} 5',
    'm_bucket{le="4"} 5',
    'm_bucket{le="8"} 6',
    'm_bucket{le="+Inf"} 6',
    'm_sum 10.01',
    'm_count 6',
  ])
})
