import fc from 'fast-check'
import { expect, test } from 'vitest'
import { addValue, createDistribution, MAX_BUCKETS, mergeDistribution, quantile } from './histogram.js'

const SEEDED = { seed: 6, numRuns: 200 }

function distributionOf(values) {
  const distribution = createDistribution()
  for (const value of values) addValue(distribution, value)
  return distribution
}

const mergeAll = (clients) =>
  clients
    .map((values) => JSON.parse(JSON.stringify(distributionOf(values))))
    .reduce(mergeDistribution, createDistribution())

const total = (buckets) => buckets.slice(1).reduce((sum, count) => sum + count, 0)

const wideValue = fc
  .tuple(fc.integer({ min: -180_000, max: 180_000 }), fc.constantFrom(1, 1, 1, -1, 0))
  .map(([exponent, sign]) => sign * 10 ** (exponent / 10_000))
const clientsOf = (value) =>
  fc.array(fc.array(value, { minLength: 1, maxLength: 60, size: 'max' }), { minLength: 1, maxLength: 5 })

test('merged quantiles are within 2% of exact, for values from 1e-18 to 1e18 of either sign', () => {
  const property = fc.property(clientsOf(wideValue), (clients) => {
    const merged = mergeAll(clients)
    const sorted = clients.flat().sort((a, b) => a - b)
    for (const fraction of [0, 0.01, 0.25, 0.5, 0.75, 0.95, 0.99, 1]) {
      const exact = sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)]
      expect(Math.abs(quantile(merged, fraction) - exact)).toBeLessThanOrEqual(Math.abs(exact) * 0.011)
    }
  })
  fc.assert(property, SEEDED)
})

test('merging equals recording in one place, and no double is lost or passes the bucket limit', () => {
  const property = fc.property(clientsOf(fc.double({ noNaN: true, min: -1e300, max: 1e300 })), (clients) => {
    const { scale, positive, negative, zeroCount, count } = mergeAll(clients)
    expect(distributionOf(clients.flat())).toMatchObject({ scale, positive, negative, zeroCount, count })
    expect(total(positive) + total(negative) + zeroCount).toBe(clients.flat().length)
    expect(Math.max(positive.length, negative.length)).toBeLessThanOrEqual(MAX_BUCKETS + 1)
  })
  fc.assert(property, { ...SEEDED, numRuns: 40 })
})

test('a power of two belongs to the bucket below it', () => {
  for (let exponent = -1022; exponent <= 1023; exponent++) {
    expect(distributionOf([2 ** exponent]).positive).toEqual([exponent * 32 - 1, 1])
  }
})

test('records of another scale merge at the coarser one', () => {
  const merged = distributionOf([3])
  mergeDistribution(merged, { count: 1, value: 3, min: 3, max: 3, scale: 8, positive: [405, 1] })
  expect(merged).toMatchObject({ scale: 5, positive: [50, 2] })
  mergeDistribution(merged, { count: 1, value: 5, min: 5, max: 5, scale: 0, positive: [2, 1] })
  expect(merged).toMatchObject({ scale: 0, positive: [1, 2, 1], count: 3, value: 11, min: 3, max: 5 })
})

test('an empty distribution has no quantile', () => {
  expect(quantile(createDistribution(), 0.5)).toBeUndefined()
})
