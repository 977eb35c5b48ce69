import { test as base } from '@playwright/test'
import { spawnCollector } from '../support/collector.js'

/** `start(args, options)` gives a collector that ends with the test. */
export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern
  start: async ({}, use) => {
    const started = []
    await use(async (args, options) => {
      started.push(await spawnCollector({ args, ...options }))
      return started.at(-1)
    })
    await Promise.all(started.map((collector) => collector.close()))
  },
})

/** Gives the tests of one file a function that returns their common collector, started once. */
export function sharedCollector() {
  let collector
  test.beforeAll(async () => {
    collector = await spawnCollector()
  })
  test.afterAll(() => collector?.close())
  return () => collector
}
