import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { readIndexedDb } from './support/browser-storage.js'
import { spawnCollector } from './support/collector.js'
import { htmlPage, scriptTag } from './support/site.js'
import { expect, test } from './support/test.js'

const CANARY = /canary/i

/** The ready worker, in a script that also keeps each message that it gets. */
const SPYING_WORKER = `
  self.messages = []
  addEventListener('message', ({ data }) => messages.push(data))
  importScripts('/phasewire-sw.js')`

test('a script tag’s calls reach the collector as phases by route, through the worker, with no URL value', async ({
  page,
  context,
  site,
  collector: relay,
}) => {
  const collector = await spawnCollector()
  try {
    const tag = scriptTag({
      service: 'shop',
      endpoint: relay.url,
      worker: site.serve('/spying-worker.js', SPYING_WORKER),
      routes: ['/api/users/{id}'],
      pages: ['/account/{email}'],
    })
    const senders = []
    context.on('request', (request) => {
      if (request.url().startsWith(relay.url)) senders.push(request.serviceWorker() ? 'worker' : 'page')
    })
    const workerStarted = context.waitForEvent('serviceworker')

    // The relay first refuses, so that the rows can be read while they wait.
    relay.answerWith(503)
    await page.goto(`${site.serve('/account/canary@shop.example', htmlPage(tag))}?session=canary#canary`)
    await page.evaluate(async () => {
      for (let call = 0; call < 5; call++) {
        const url = `/api/users/canary-${call}?headersMs=200&bodyMs=150&token=canary#canary`
        await (await fetch(url)).text()
      }
      await Phasewire.telemetry.flush()
    })
    const rows = JSON.stringify(await readIndexedDb(page))

    relay.answerWith(async ({ url, headers, body }) => {
      const init = { method: 'POST', body, headers: { 'content-type': headers['content-type'] } }
      return (await fetch(collector.url + url, init)).status
    })
    await page.evaluate(() => Phasewire.telemetry.flush())
    await relay.waitForRecords(5)

    const { routes } = await collector.query('/api/routes', { service: 'shop' })
    expect(routes).toMatchObject([
      { dependency: 'self', method: 'GET', route: '/api/users/{id}', count: 5, errors: 0 },
    ])
    // A busy machine moves the boundaries, so the phases are held against what the server really did.
    const served = site.requests.filter(({ path }) => path.startsWith('/api/'))
    const median = (values) => values.sort((a, b) => a - b)[2]
    const waitMs = median(served.map((seen) => seen.headersAtMs - seen.receivedAtMs))
    const downloadMs = median(served.map((seen) => seen.endAtMs - seen.headersAtMs))
    expect(routes[0].phases.waitMs).toBeGreaterThan(195)
    expect(Math.abs(routes[0].phases.waitMs - waitMs)).toBeLessThan(45)
    expect(Math.abs(routes[0].phases.downloadMs - downloadMs)).toBeLessThan(45)

    expect(new Set(senders)).toEqual(new Set(['worker']))
    expect(relay.uploads.every(({ isGzip }) => isGzip)).toBe(true)
    await expect.poll(async () => (await readIndexedDb(page))['phasewire/parcels']).toEqual([])

    await collector.stop()
    const places = {
      messages: JSON.stringify(await (await workerStarted).evaluate(() => self.messages)),
      rows,
      uploads: relay.uploads
        .map(({ url, headers, body }) => url + JSON.stringify(headers) + gunzipSync(body))
        .join(),
      files: readdirSync(collector.data)
        .map((file) => readFileSync(join(collector.data, file), 'latin1'))
        .join(),
    }
    for (const [place, text] of Object.entries(places)) {
      expect(text.includes('/account/{email}'), `the records are in the ${place}`).toBe(true)
      expect(CANARY.test(text), `a canary is in the ${place}`).toBe(false)
    }
  } finally {
    await collector.close()
  }
})

test('200 ordinary records leave a closing page in one uncompressed request', async ({
  page,
  site,
  collector,
}) => {
  const routes = Array.from({ length: 20 }, (_, index) => `/api/resource-${index}/{id}`)
  const tag = scriptTag({ service: 'shop', endpoint: collector.url, routes, flushIntervalMs: 60_000 })
  await page.goto(site.serve('/page', htmlPage(tag)))
  // The two vitals of the load and these calls stay just short of a full batch, which would leave by itself.
  await page.evaluate(async () => {
    await Phasewire.telemetry.flush()
    for (let call = 0; call < 197; call++) await (await fetch(`/api/resource-${call % 20}/${call}`)).text()
  })
  await page.goto(site.url)
  await collector.waitForRecords(197)
  const exit = collector.uploads.find(({ batch }) => batch.records.length >= 197)
  expect(exit.isGzip).toBe(false)
  expect((exit.body.length / 197) * 200).toBeLessThan(32_000)
})
