import fc from 'fast-check'
import { expect, test } from 'vitest'
import { spyListener, testFactory } from './listener.test-support.js'
import { tag } from './tags.js'

function reporterFor(schema) {
  let reported: unknown
  const listener = spyListener({ measured: (_, tags) => (reported = tags) })
  const counter = testFactory({ listeners: [listener] })
    .meter('m')
    .counter('c', { tags: schema })
  return (tags) => {
    counter.add(1, tags)
    return reported
  }
}

test('tags are renamed, flattened and left out as the schema says', () => {
  const report = reporterFor({
    clientRing: tag([0, 1], { name: 'client.ring' }),
    coupon: tag(String, { optional: true }),
    device: { mobile: Boolean, screen: tag({ width: Number }, { optional: true }) },
    shared: tag({ tier: ['gold'] }, { name: '' }),
  })
  const required = { clientRing: 0, device: { mobile: false }, shared: { tier: 'gold' } }
  const expected = { 'client.ring': 0, 'device.mobile': false, tier: 'gold' }
  expect(report({ ...required, email: 'someone@example.com', coupon: null })).toEqual(expected)
  expect(report({ ...required, coupon: '', device: { mobile: false, screen: { width: 800 } } })).toEqual({
    ...expected,
    coupon: '',
    'device.screen.width': 800,
  })
})

test('a wrong, missing or overlong value becomes _OTHER', () => {
  const report = reporterFor({ region: ['eu'], plan: String, size: Number })
  for (const tags of [{ region: 'EU', plan: {}, size: NaN }, { plan: 'x'.repeat(257), size: '1' }, null, 5]) {
    expect(report(tags)).toEqual({ region: '_OTHER', plan: '_OTHER', size: '_OTHER' })
  }
})

test('what was measured before never changes what a measurement reports', () => {
  const schema = { region: ['eu', 1], plan: tag(String, { optional: true }), deep: { size: Number } }
  const value = fc.oneof(fc.constantFrom('eu', '1', 1, '_OTHER', undefined), fc.nat(20), fc.anything())
  const tags = fc.record({ region: value, plan: value, deep: fc.oneof(fc.record({ size: value }), value) })
  const longLived = reporterFor(schema)
  const property = fc.property(tags, (given) => {
    expect(JSON.stringify(longLived(given))).toBe(JSON.stringify(reporterFor(schema)(given)))
  })
  fc.assert(property, { seed: 6, numRuns: 500 })
})

test.each([
  [{ region: 'eu' }, 'belongs in fixedTags'],
  [{ region: [] }, 'the tag "region" needs'],
  [{ a: { b: String }, 'a.b': String }, 'two tags are named "a.b"'],
  [['region'], 'tags must be an object'],
])('the schema %j is refused', (schema, message) => {
  expect(() => reporterFor(schema)).toThrow(message)
})
