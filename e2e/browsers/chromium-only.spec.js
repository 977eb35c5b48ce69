import { htmlPage } from '../support/site.js'
import { openReady } from './delivery-steps.js'
import { expect, test, WORKER } from './lab.js'

/** The SDK's own caps, such as its memory of recent calls, fill within the warm-up. */
const WARM_UP_CALLS = 5000

async function heapBytes(tab) {
  await tab.command('HeapProfiler.collectGarbage')
  return (await tab.command('Runtime.getHeapUsage')).usedSize
}

test("100,000 calls leave the page's heap flat", async ({ app }) => {
  test.setTimeout(600_000)
  const tab = await openReady(app, { worker: WORKER })
  await tab.run(() => telemetry.configure({ onRecord: undefined }))
  // Every URL is new. A tenth go to the network, one of them in ten as an XHR; the rest end without it,
  // aborted, which is the case where no entry ever comes to release what the SDK holds.
  const call = (count) =>
    tab.run(async (count) => {
      globalThis.made ??= 0
      const signal = AbortSignal.abort()
      const one = (id) =>
        id % 100 === 0
          ? xhr(`/api/items/${id}`)
          : get(`/api/items/${id}`, id % 10 ? { signal } : {}).catch(() => {})
      for (const end = made + count; made < end; )
        await Promise.all(Array.from({ length: 50 }, () => one(made++)))
      await until(() => telemetry.flush().then(() => !telemetry.stats().queued))
    }, count)

  await call(WARM_UP_CALLS)
  const before = await heapBytes(tab)
  await call(100_000)
  const growth = (await heapBytes(tab)) - before
  test.info().annotations.push({ type: 'heap growth in bytes', description: `${growth}` })
  // Keeping as little as one pointer for each call would take this much.
  expect(growth).toBeLessThan(400_000)
  expect(app.collector.records('request')).toHaveLength(WARM_UP_CALLS + 100_000)
})

test('a call made while prerendering is labelled, and both durations are true', async ({ app }) => {
  const after = async () => {
    const wasPrerendered = document.prerendering
    await get('/api/before?headersMs=100')
    await until(() => !document.prerendering)
    await get('/api/after?headersMs=100')
    await recorded(2)
    fetch(`/prerendered/${wasPrerendered}`, { telemetry: { skip: true } })
  }
  const urls = [app.page({ after })]
  const opener = `<script type="speculationrules">${JSON.stringify({ prerender: [{ urls }] })}</script>
    <script>
      fetch('/api/wait').then(() => location.assign('${urls[0]}'))
    </script>`
  app.site.serve('/api/wait', async (_request, response) => {
    await app.site
      .waitForRequest(({ path, closed }) => path === '/api/before' && closed, 15_000)
      .catch(() => {})
    response.end()
  })
  // Chromium does not prerender for a tab that is being driven.
  const browser = await app.launch(app.site.serve('/opener', htmlPage(opener)))
  const { path } = await app.site
    .waitForRequest(({ path }) => path.startsWith('/prerendered/'), 60_000)
    .finally(browser.close)
  test.skip(path !== '/prerendered/true', 'This build of Chromium does not prerender')

  const records = app.collector.records('request').sort((a, b) => a.time - b.time)
  expect(records.map(({ prerender }) => prerender)).toEqual([true, undefined])
  for (const { phases } of records) expect(phases.waitMs).toBeGreaterThan(97)
})
