import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { EVERY_KIND, REQUEST, wire } from '../batches.test-support.js'
import { MIGRATIONS, tablesOf } from '../store/schema.js'
import { decodeBody } from './decode-body.js'
import { parseBatch } from './parse-batch.js'

const HISTOGRAM = EVERY_KIND[3]
const withRequest = (fields) => wire([REQUEST, { ...REQUEST, ...fields }])
const withColumns = (columns) => ({ ...wire([REQUEST]), columns: { ...wire([REQUEST]).columns, ...columns } })
const manyKeys = (count, value) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, value]))
const refusal = (status, part) => expect.objectContaining({ status, message: expect.stringContaining(part) })

test('has a stored column for every field that it keeps', () => {
  const { tables } = parseBatch(wire(EVERY_KIND))
  expect(Object.keys(tables)).toHaveLength(5)
  for (const [name, { columns }] of Object.entries(tables)) {
    const kept = Object.keys(columns).filter((column) => column !== 'metric')
    expect(Object.keys(tablesOf(MIGRATIONS).get(name))).toEqual(expect.arrayContaining(kept))
  }
})

test('ignores the fields, kinds and optional values of a newer SDK', () => {
  const records = [
    { ...REQUEST, protocol: 'h4', novel: 'canary' },
    { kind: 'novel', time: 1, route: [], name: 'canary' },
  ]
  const batch = parseBatch(wire(records, { novel: 'canary' }))
  expect(batch.recordCount).toBe(1)
  expect(batch.tables.requests.columns.protocol).toEqual(['h4'])
  expect(JSON.stringify(batch)).not.toContain('canary')
})

test('takes a number that JSON cannot hold as an absent one, and sorts tags', () => {
  const batch = parseBatch(wire([{ ...REQUEST, bytes: Number.NaN, tags: { b: 1, 'a.x': 'é', c: Infinity } }]))
  expect(batch.tables.requests.columns).toMatchObject({ bytes: [null], tags: ['{"a.x":"é","b":1}'] })
})

test('takes a batch at the limits', () => {
  const record = { ...REQUEST, route: 'x'.repeat(4096), tags: manyKeys(64, 1) }
  expect(parseBatch(wire(new Array(2000).fill(record))).recordCount).toBe(2000)
})

test.each([
  ['the body', []],
  ['version', { ...wire([]), version: 2 }],
  ['id', wire([], { id: "a'b" })],
  ['service', wire([], { service: '' })],
  ['runtime', wire([], { runtime: 7 })],
  ['dropped.overflow', wire([], { dropped: { overflow: -1 } })],
  ['columns', { ...wire([]), columns: [] }],
  ['columns.route[1]', withRequest({ route: undefined })],
  ['columns.outcome[1]', withRequest({ outcome: 'fine' })],
  ['columns.durationMs[1]', withRequest({ durationMs: -1 })],
  ['columns.weight[1]', withRequest({ weight: 0 })],
  ['columns.phases.waitMs[1]', withRequest({ phases: { waitMs: '1' } })],
  ['columns.tags.plan[1]', withRequest({ tags: { plan: ['pro'] } })],
  ['columns.time[1]', withRequest({ time: -1 })],
  ['columns.route.indexes[0]', withColumns({ route: { values: ['/'], indexes: [1] } })],
  ['columns.route', withColumns({ route: '/' })],
  ['columns.status', withColumns({ status: [200, 200] })],
  ['columns.time', withColumns({ kind: undefined })],
  ['columns.value[0]', wire([{ ...EVERY_KIND[2], value: -1 }])],
  ['columns.count[0]', wire([{ ...HISTOGRAM, count: 5 }])],
  ['columns.positive[0]', wire([{ ...HISTOGRAM, positive: [0.5, 2] }])],
])('names %s when it is malformed', (field, batch) => {
  expect(() => parseBatch(batch)).toThrow(refusal(400, `${field} must be`))
})

test.each([
  ['records', wire(new Array(2001).fill(REQUEST))],
  ['columns', withRequest({ novel: manyKeys(512, 1) })],
  ['stringLength', withRequest({ route: 'x'.repeat(4097) })],
  ['stringLength', withRequest({ tags: { ['x'.repeat(4097)]: 1 } })],
  ['tagsPerRecord', withRequest({ tags: manyKeys(65, 1) })],
  ['expandedBytes', wire(new Array(200).fill({ ...REQUEST, tags: manyKeys(64, 'x'.repeat(4000)) }))],
  [
    'expandedBytes',
    wire(new Array(50).fill({ ...HISTOGRAM, count: 4097, positive: new Array(4096).fill(1) })),
  ],
])('names the limit %s', (limit, batch) => {
  expect(() => parseBatch(batch)).toThrow(refusal(413, `"${limit}"`))
})

test('decodes UTF-8 JSON or gzip of it, to a limited depth', () => {
  const text = JSON.stringify({ text: '[[[[[[[[["{{{{{{{{{\\' })
  expect(decodeBody(gzipSync(text))).toEqual(JSON.parse(text))
  expect(() => decodeBody(gzipSync(text).subarray(0, 20))).toThrow(refusal(400, 'gzip'))
  expect(() => decodeBody(Buffer.from('"é"', 'latin1'))).toThrow(refusal(400, 'UTF-8'))
  expect(() => decodeBody(Buffer.from('['.repeat(9)))).toThrow(refusal(413, 'nesting'))
})
