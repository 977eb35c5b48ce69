import fc from 'fast-check'
import { expect, test } from 'vitest'
import { encodeBatch, expandBatch, sliceBatch } from './native.js'

const SEED = { seed: 1, numRuns: 200 }
const text = fc.string({ unit: 'binary', maxLength: 8 })
const ms = fc.nat(1e6).map((tenths) => tenths / 10)
const tagKey = fc.oneof(text, fc.constantFrom('a.b', '__proto__', 'constructor', 'time', ''))
const nonEmpty = (key, value) => fc.dictionary(key, value, { minKeys: 1, maxKeys: 3, noNullPrototype: true })

const record = fc.record(
  {
    kind: fc.constantFrom('request', 'metric'),
    time: fc.integer({ min: 1.7e12, max: 1.8e12 }),
    route: text,
    durationMs: ms,
    newConnection: fc.boolean(),
    phases: nonEmpty(fc.constantFrom('dnsMs', 'waitMs'), ms),
    tags: nonEmpty(tagKey, fc.oneof(text, ms, fc.boolean())),
    positive: fc.array(fc.integer(), { maxLength: 4 }),
  },
  { requiredKeys: ['kind', 'time'], noNullPrototype: true },
)

const envelope = { id: 'one', service: 'shop', runtime: 'browser' }
const decode = (body) => expandBatch(JSON.parse(body))

test('any batch decodes to what was encoded', () => {
  fc.assert(
    fc.property(fc.array(record), (records) => {
      expect(decode(encodeBatch({ ...envelope, records }))).toEqual({ ...envelope, records })
    }),
    SEED,
  )
})

test('any slice of a batch holds just its own records', () => {
  fc.assert(
    fc.property(fc.array(record, { minLength: 1 }), fc.nat(), fc.nat(), (records, first, length) => {
      const start = first % records.length
      const end = start + 1 + (length % (records.length - start))
      const slice = sliceBatch(encodeBatch({ ...envelope, records }), start, end, { id: 'part' })
      expect(decode(slice)).toEqual({ ...envelope, id: 'part', records: records.slice(start, end) })
    }),
    SEED,
  )
})

test('a slice leaves the strings of other records behind', () => {
  const records = ['short', 'long'.repeat(1000)].map((route) => ({ kind: 'request', time: 1, route }))
  expect(sliceBatch(encodeBatch({ ...envelope, records }), 0, 1, {})).not.toContain('long')
})

test('a key or a string stands once, however many records have it', () => {
  const records = Array.from({ length: 200 }, (_, time) => ({ kind: 'request', time, route: '/users/{id}' }))
  const body = encodeBatch({ ...envelope, records })
  expect(body.match(/"route"/g)).toHaveLength(1)
  expect(body.match(/users/g)).toHaveLength(1)
})
