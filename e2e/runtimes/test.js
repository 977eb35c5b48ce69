import { test as base } from '@playwright/test'
import { spawnCollector } from '../support/collector.js'
import { startMockCollector } from '../support/mock-collector.js'
import { startSite } from '../support/site.js'
import { fixturePath, serve } from './runtimes.js'

export { expect } from '@playwright/test'

const closing =
  (start) =>
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  async ({}, use) => {
    const server = await start()
    await use(server)
    await server.close()
  }

export const test = base.extend({
  site: closing(startSite),
  mock: closing(startMockCollector),
  collector: [closing(spawnCollector), { scope: 'worker' }],
  /** Closes what it is given when the test ends. */
  // biome-ignore lint/correctness/noEmptyPattern: as above
  own: async ({}, use) => {
    const owned = []
    await use((thing) => {
      owned.push(thing)
      return thing
    })
    for (const thing of owned) await thing.close()
  },
  /** Serves a fixture. `run` posts it a script of fixtures/scripted.js, and resolves to what the app saw. */
  serveApp: ({ own }, use) =>
    use(async (runtime, name, env) => {
      const app = own(await serve(runtime, fixturePath(name), env))
      app.post = (script, init) => fetch(app.url, { method: 'POST', body: JSON.stringify(script), ...init })
      app.run = async (script) => (await app.post(script)).json()
      return app
    }),
})
