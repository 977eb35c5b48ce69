import { RUNTIMES } from './runtimes.js'
import { expect, test } from './test.js'

for (const runtime of RUNTIMES) {
  test(`in ${runtime}, importing each entry and wrapping a handler do nothing`, async ({ serveApp }) => {
    const app = await serveApp(runtime, 'imports-app.js')
    const { changes, usesAtModuleScope, firstRun } = await app.run({})
    expect(Object.keys(changes).length).toBeGreaterThanOrEqual(9)
    expect(Object.entries(changes).filter(([, names]) => names.length)).toEqual([])
    expect(usesAtModuleScope).toEqual([])
    expect(firstRun, 'the check sees a real change').toContain('0.fetch')
  })
}

for (const runtime of ['deno', 'bun', 'node24']) {
  test(`in ${runtime}, a safe URL prints its safe form and fetches the real one`, async ({
    site,
    runCode,
  }) => {
    const output = await runCode(
      runtime,
      `import { createTelemetry, safeUrl } from 'phasewire'
      const url = safeUrl('/users/{id}?lang={lang:safe}')({ id: 'canary', lang: 'sv' }, '${site.url}')
      console.log(url, { url }, [url], JSON.stringify(url), (globalThis.Deno ?? globalThis.Bun)?.inspect(url))
      const telemetry = createTelemetry({ service: 'app', onRecord: ({ route }) => console.log('route', route) })
      await (await telemetry.fetch(url)).text()
      await telemetry.stop()`,
    )
    expect(output.match(/lang=sv/g).length).toBeGreaterThanOrEqual(4)
    expect(output).toContain('route /users/{id}')
    expect(output).not.toContain('canary')
    expect(site.requests.map(({ url }) => url)).toEqual(['/users/canary?lang=sv'])
  })
}
