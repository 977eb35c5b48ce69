import { expect, test } from 'vitest'
import { partition } from './partition.js'
import { Runs } from './runs.js'
import { Series } from './series.js'

test('finds both edges of a rise of any length and place, and cuts noise almost nowhere', () => {
  let state = 11
  const random = () => {
    state = (state * 48_271) % 2_147_483_647
    return state / 2_147_483_647
  }
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random())
  let otherEdges = 0
  for (let round = 0; round < 300; round++) {
    const steps = 20 + Math.floor(random() * 400)
    const from = 1 + Math.floor(random() * (steps - 1))
    const to = Math.min(steps, from + Math.ceil(steps ** random()))
    const series = new Series(steps)
    for (let step = 0; step < steps; step++) {
      const count = 100 + Math.floor(random() * 400)
      series.add(step, count, count * Number(step >= from && step < to) + Math.sqrt(count) * normal())
    }
    const edges = partition(new Runs(series, new Float64Array(1)), 1)
    const planted = new Set([0, from, to, steps])
    expect(edges).toEqual(expect.arrayContaining([...planted]))
    expect(edges).toEqual(edges.toSorted((a, b) => a - b))
    otherEdges += edges.length - planted.size
  }
  expect(otherEdges).toBeLessThan(45)
})
