import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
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

test('a schema may come from another copy of the package', async () => {
  vi.resetModules()
  const copy = await import('./tags.js')
  expect(copy.tag).not.toBe(tag)
  const report = reporterFor({ ring: copy.tag(Number, { name: 'client.ring' }) })
  expect(report({ ring: 1 })).toEqual({ 'client.ring': 1 })
})

test('a wrong, missing or overlong value becomes _OTHER', () => {
  const report = reporterFor({ region: ['eu'], plan: String, size: Number })
  for (const tags of [{ region: 'EU', plan: {}, size: NaN }, { plan: 'x'.repeat(257), size: '1' }, null, 5]) {
    expect(report(tags)).toEqual({ region: '_OTHER', plan: '_OTHER', size: '_OTHER' })
  }
})

// A flat schema takes a quicker way than a nested one, and that way depends on the order of the keys.
test.each([
  ['flat', Number],
  ['nested', { size: Number }],
])('what was measured before never changes what a %s schema reports', (_, last) => {
  const schema = { region: ['eu', 1], plan: tag(String, { optional: true }), last }
  const value = fc.oneof(
    fc.constantFrom('eu', '1', 1, '_OTHER', undefined),
    fc.nat(12),
    fc.constantFrom(null, NaN, true, {}, []),
  )
  const tags = fc
    .tuple(
      fc.shuffledSubarray(['region', 'plan', 'last', 'extra'], { minLength: 2 }),
      fc.array(fc.oneof(value, value, fc.record({ size: value })), { minLength: 4, maxLength: 4 }),
    )
    .map(([keys, values]) => keys.map((key, index) => [key, values[index]]))
  const longLived = reporterFor(schema)
  const property = fc.property(tags, (entries) => {
    const given = Object.fromEntries(entries)
    const expected = JSON.stringify(reporterFor(schema)(given))
    const inSchemaOrder = { region: given.region, plan: given.plan, last: given.last }
    for (const each of [inSchemaOrder, inSchemaOrder, given])
      expect(JSON.stringify(longLived(each))).toBe(expected)
  })
  fc.assert(property, { seed: 6, numRuns: 250 })
})

test('values under swapped keys are not taken for a known series', () => {
  const report = reporterFor({ from: String, to: String })
  report({ from: 'a', to: 'b' })
  expect(report({ to: 'a', from: 'b' })).toEqual({ from: 'b', to: 'a' })
})

test.each([
  [{ region: 'eu' }, 'belongs in fixedTags'],
  [{ region: [] }, 'the tag "region" needs'],
  [{ a: { b: String }, 'a.b': String }, 'two tags are named "a.b"'],
  [['region'], 'tags must be an object'],
])('the schema %j is refused', (schema, message) => {
  expect(() => reporterFor(schema)).toThrow(message)
})
