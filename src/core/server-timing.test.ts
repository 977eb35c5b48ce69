import fc from 'fast-check'
import { expect, test } from 'vitest'
import { serverTimingOf } from './server-timing.js'

const parse = (header) => serverTimingOf({ headers: { get: () => header } })

test.each([
  [null, []],
  ['db', [['db', 0]]],
  [
    'db ; DUR = "1.5" ; dur=9,, cache;dur=2',
    [
      ['db', 1.5],
      ['cache', 2],
    ],
  ],
  ['db;desc="a, b;dur=7 \\" c";dur=3', [['db', 3]]],
  [
    'db;dur=soon, a;dur=1e999, b;dur=1e300',
    [
      ['db', 0],
      ['a', 0],
      ['b', 0],
    ],
  ],
  ['db=1, cache;dur=2', [['db', 0]]],
  [';dur=1', []],
])('reads %j', (header, expected) => {
  expect(parse(header).map(({ name, duration }) => [name, duration])).toEqual(expected)
})

test('finds every metric, whatever the descriptions hold', () => {
  const metric = fc.record({
    name: fc.stringMatching(/^[\w!#$%&'*+.^`|~-]{1,8}$/),
    duration: fc.nat(1e6).map((tenths) => tenths / 10),
    description: fc.string({ unit: fc.constantFrom(...'",;=\\ dur1') }),
  })
  const write = ({ name, duration, description }) =>
    `${name};desc=${JSON.stringify(description)};dur=${duration}`
  const property = fc.property(fc.array(metric), (metrics) => {
    expect(parse(metrics.map(write).join(', '))).toEqual(
      metrics.map(({ name, duration }) => ({ name, duration })),
    )
  })
  fc.assert(property, { seed: 5 })
})

test('gives finite durations for any text', () => {
  const text = fc.string({
    unit: fc.constantFrom('a', ';dur=', ',', '"', '\\', '9', 'e', '-', ' ', 'Infinity'),
  })
  const property = fc.property(text, (header) =>
    parse(header).every(({ duration }) => Number.isFinite(duration)),
  )
  fc.assert(property, { seed: 5, numRuns: 1000 })
})
