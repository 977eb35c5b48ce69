import fc from 'fast-check'
import { expect, test } from 'vitest'
import { judge } from './verdict.js'

/** A release whose calls take from 30 ms to over a second, skewed as real ones are. */
function release(uniforms, addedMs = 0, phases = {}) {
  const sorted = uniforms.map((share) => 30 - 60 * Math.log(share) + addedMs).sort((a, b) => a - b)
  const at = (level) => sorted[Math.ceil(sorted.length * level) - 1]
  const durationMs = Object.fromEntries(
    [0.25, 0.5, 0.75, 0.91, 0.95, 0.99].map((level) => [level, at(level)]),
  )
  return { samples: sorted.length, durationMs, stats: { phases }, phaseTails: phases }
}
const draws = (count, seed) =>
  fc.sample(fc.noBias(fc.integer({ min: 1, max: 1e9 })), { numRuns: count, seed }).map((n) => n / 1e9)

test.each([20, 100, 400])(
  'with %i samples, seldom calls chance a regression and finds one of 150 ms',
  (count) => {
    const verdicts = (addedMs) =>
      Array.from({ length: 200 }, (_, seed) =>
        judge(release(draws(count, seed)), release(draws(count, seed + 1000), addedMs)),
      )
    const slower = (list) => list.filter(({ verdict }) => verdict === 'slower').length
    expect(slower(verdicts(0))).toBeLessThanOrEqual(4)
    expect(slower(verdicts(150))).toBeGreaterThanOrEqual(196)
  },
)

test('names no phase when none explains the change, or when one release had no phases', () => {
  const calls = draws(50, 1)
  const phaseOf = (before, after) => judge(release(calls, 0, before), release(calls, 150, after)).phase
  expect(phaseOf({ waitMs: 10 }, { waitMs: 10, redirectMs: 150 })).toEqual({
    name: 'redirectMs',
    changeMs: 150,
  })
  expect(phaseOf({ waitMs: 10 }, { waitMs: 20 })).toBeUndefined()
  expect(phaseOf({}, { waitMs: 160 })).toBeUndefined()
})
