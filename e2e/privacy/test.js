import { test as base } from '@playwright/test'
import { startMockCollector } from '../support/mock-collector.js'
import { startSite } from '../support/site.js'

const serverFixture =
  (start) =>
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  async ({}, use) => {
    const server = await start()
    await use(server)
    await server.close()
  }

/** `other` is a second origin. */
export const test = base.extend({
  site: serverFixture(startSite),
  other: serverFixture(() => startSite({ host: 'localhost' })),
  collector: serverFixture(startMockCollector),
})

export { expect } from '@playwright/test'
