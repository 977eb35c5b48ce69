import { expect, test } from 'vitest'
import { describeChange, formatPercent } from './format.js'

test('a change that rounds to nothing has no sign', () => {
  const changes = [-0.06, -0.04, 0, 0.04, 0.06].map((changeMs) => describeChange({ changeMs }))
  expect(changes).toEqual(['-0.1 ms', '0 ms', '0 ms', '0 ms', '+0.1 ms'])
})

test('a share reads as none or all only if it is', () => {
  expect([0, 1e-6, 0.25, 1 - 1e-6, 1].map(formatPercent)).toEqual(['0%', '<0.1%', '25%', '>99.9%', '100%'])
})
