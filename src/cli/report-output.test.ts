import fc from 'fast-check'
import { expect, test } from 'vitest'
import { toCsv, toJson, toText } from './report-output.js'

const awkward = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...'=+-@;,"\' \t\r\n\u001b\u009b\u202e\u2028＝a'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  ),
})
const check = (holds) => fc.assert(fc.property(awkward, holds), { seed: 8, numRuns: 500 })
const COLUMNS = [
  { name: 'text', cell: (text) => text },
  { name: 'number', cell: () => -1.5 },
]

test('a CSV row is one quoted cell and one plain number, and no formula can begin in it', () => {
  check((text) => {
    const [, row, ...rest] = toCsv(COLUMNS, [text]).split('\n')
    expect(rest).toEqual([])
    const [, cell] = /^"((?:[^"]|"")*)",-1\.5$/.exec(row)
    for (const part of cell.split(';')) expect(part).not.toMatch(/^[\s"]*[-=+@＝]/)
  })
})

test('text has one line a row, and nothing that a terminal acts on', () => {
  check((text) => {
    const lines = toText(COLUMNS, [text]).split('\n')
    expect(lines).toHaveLength(2)
    expect(lines[1]).not.toMatch(/[\p{Cc}\u202e\u2028]/u)
  })
})

test('JSON keeps every string as it is', () => {
  check((text) => {
    expect(JSON.parse(toJson({ text }))).toEqual({ text })
  })
})
