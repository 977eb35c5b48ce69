import { htmlPage, scriptTag } from '../support/site.js'
import { expect, inEveryEngine, test, WORKER } from './lab.js'

const TRUSTED_TYPES = { 'content-security-policy': "require-trusted-types-for 'script'; trusted-types app" }

inEveryEngine((engine) => {
  test('the script tag and its worker run under a self-only policy', async ({ app }) => {
    const headers = { 'content-security-policy': "default-src 'self'; img-src data:; report-uri /violation" }
    app.site.serve('/collect/v1/batches', (_request, response) => response.end())
    app.site.serve('/phasewire-strict-sw.js', `importScripts('${WORKER}')`, headers)
    app.site.serve(
      '/app.js',
      `calls(1).then(() => Phasewire.telemetry.flush()).then(async function report() {
      const { delivered, queued } = Phasewire.telemetry.stats()
      if (!delivered || queued) return Phasewire.telemetry.flush().then(report)
      fetch('/report', { method: 'POST', body: JSON.stringify([problems, !!(await workerActive())]) })
    })`,
    )
    const tag = scriptTag({ service: 'shop', endpoint: '/collect', worker: '/phasewire-strict-sw.js' })
    const html = htmlPage(`<script src="/helpers.js"></script>${tag}<script src="/app.js"></script>`)
    const tab = await app.open(app.site.url)
    await tab.navigate(app.site.serve('/strict', html, headers))
    const { body } = await app.site.waitForRequest(({ path }) => path === '/report')
    expect(JSON.parse(body)).toEqual([[], true])
    const paths = app.site.requests.map(({ path }) => path)
    expect(paths).toContain('/collect/v1/batches')
    expect(paths).not.toContain('/violation')
  })

  test.describe('under Trusted Types', () => {
    const run = async (app, chooseWorker) => {
      const after = `(async () => {
        const policy = globalThis.trustedTypes?.createPolicy('app', { createScriptURL: (url) => url })
        if (!policy) return fetch('/report', { method: 'POST', body: 'null' })
        start({ worker: await (${chooseWorker})(policy.createScriptURL('${WORKER}')) })
        await callAndFlush(1)
        const workers = (await navigator.serviceWorker.getRegistrations()).length
        const ownUploads = performance.getEntriesByType('resource').some(({ name }) => /batches/.test(name))
        fetch('/report', { method: 'POST', body: JSON.stringify({ workers, ownUploads, problems }) })
      })()`
      const tab = await app.open(app.site.url)
      await tab.navigate(app.page({ sdk: 'loaded', after, headers: TRUSTED_TYPES }))
      const report = JSON.parse((await app.site.waitForRequest(({ path }) => path === '/report')).body)
      test.skip(!report && engine !== 'chromium', 'This version of the engine has no Trusted Types')
      await app.collector.waitForRecords(1)
      return report
    }
    const throughWorker = { workers: 1, ownUploads: false, problems: [] }

    test('a trusted URL works', async ({ app }) => {
      expect(await run(app, (url) => url)).toEqual(throughWorker)
    })

    test('a registration works', async ({ app }) => {
      const register = (url) => navigator.serviceWorker.register(url, { scope: '/telemetry/' })
      expect(await run(app, register)).toEqual(throughWorker)
    })

    test('a plain URL is refused, and the page sends by itself', async ({ app }) => {
      const { workers, problems } = await run(app, (url) => url.toString())
      expect(workers).toBe(0)
      for (const problem of problems) expect(problem).toMatch(/^violation/)
    })
  })
})
