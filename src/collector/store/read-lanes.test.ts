import { setImmediate } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { createReadLanes } from './read-lanes.js'

test('a slow read holds one lane, and the others pass through the next in order, also after a fault', async () => {
  const lanes = createReadLanes(2)
  const events = []
  let endSlow = () => {}
  void lanes.run(
    () =>
      new Promise((resolve) => {
        endSlow = resolve
      }),
  )
  const quick = (name) =>
    lanes.run(async () => {
      events.push(`${name} began`)
      await setImmediate()
      events.push(`${name} ended`)
      if (name === 'a') throw new Error(name)
    })
  await Promise.allSettled(['a', 'b', 'c'].map(quick))
  const drained = lanes.drained().then(() => events.push('drained'))
  await setImmediate()
  expect(events).toEqual(['a began', 'a ended', 'b began', 'b ended', 'c began', 'c ended'])
  endSlow()
  await drained
})
