import { expect, test } from 'vitest'
import { HOUR_MS } from '../limits.js'
import { SeriesTable } from './series.js'

test('admits all of a batch or none, and frees a series after an idle hour', () => {
  const table = new SeriesTable(3)
  expect(table.admit(new Set(['a', 'b']), 0)).toBe(true)
  expect(table.admit(new Set(['c', 'd']), 1)).toBe(false)
  expect(table.admit(new Set(['x'.repeat(1025)]), 1)).toBe(false)
  expect(table.size).toBe(2)
  expect(table.admit(new Set(['a']), HOUR_MS / 2)).toBe(true)
  expect(table.admit(new Set(['c', 'd']), HOUR_MS)).toBe(true)
  expect(table.admit(new Set(['b']), HOUR_MS)).toBe(false)
})
