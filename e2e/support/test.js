import { test as base } from '@playwright/test'
import { startMockCollector } from './mock-collector.js'
import { startSite } from './site.js'

/** A fixture that starts a server, and closes it afterwards. */
export const serverFixture =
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
