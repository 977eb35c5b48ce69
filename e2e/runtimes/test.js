import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test as base, expect } from '@playwright/test'
import { spawnCollector } from '../support/collector.js'
import { startMockCollector } from '../support/mock-collector.js'
import { startSite } from '../support/site.js'
import { serverFixture } from '../support/test.js'
import { fixturePath, launchScript, scratchFolder, serve } from './runtimes.js'

export { expect }

export const test = base.extend({
  site: serverFixture(startSite),
  mock: serverFixture(startMockCollector),
  collector: [serverFixture(spawnCollector), { scope: 'worker' }],
  /** Closes what it is given when the test ends. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  own: async ({}, use) => {
    const owned = []
    await use((thing) => {
      owned.push(thing)
      return thing
    })
    for (const thing of owned) await thing.close()
  },
  /** Writes a module that can import the package, and returns its path. */
  writeModule: ({ own }, use) =>
    use((code) => {
      const folder = scratchFolder()
      own({ close: folder.remove })
      const file = join(folder.path, 'module.js')
      writeFileSync(file, code)
      return file
    }),
  /** Runs a module's text, expects it to end well by itself, and resolves to what it printed. */
  runCode: ({ own, writeModule }, use) =>
    use(async (runtime, code, env) => {
      const program = own(launchScript(runtime, writeModule(code), env))
      expect(await program.ended, program.output).toBe(0)
      return program.output
    }),
  /** Serves a fixture. `run` posts it a script of fixtures/scripted.js, and resolves to what the app saw. */
  serveApp: ({ own }, use) =>
    use(async (runtime, name, env) => {
      const app = own(await serve(runtime, fixturePath(name), env))
      app.post = (script, init) => fetch(app.url, { method: 'POST', body: JSON.stringify(script), ...init })
      app.run = async (script) => (await app.post(script)).json()
      return app
    }),
})

/** Serves a path whose answers wait for `open()`, so that a test decides the order of events. */
export function serveGate(site, path) {
  const gate = { reached: () => site.waitForRequest((request) => request.path === path) }
  const opened = new Promise((resolve) => {
    gate.open = resolve
  })
  gate.url = site.serve(path, (_request, response) => opened.then(() => response.end('opened')))
  return gate
}
