import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { projectRoot } from '../../scripts/install.js'
import { readIndexedDb } from '../support/browser-storage.js'
import { htmlPage, scriptTag } from '../support/site.js'
import { expect } from '../support/test.js'
import { documentedFields } from './documented-fields.js'

/** Every piece of user data in these tests holds this word, which no URL encoding changes. */
export const CANARY = 'canary'

const RECORD_TYPES = {
  request: 'RequestRecord',
  vital: 'VitalRecord',
  metric: 'MetricRecord',
  log: 'LogRecord',
}

/** Runs in the page before the SDK, and notes all that is posted to a worker or put in `localStorage`. */
function spy() {
  window.seen = { messages: [], stored: [] }
  const watch = (prototype, method, list) => {
    prototype[method] = new Proxy(prototype[method], {
      apply(target, receiver, args) {
        list.push(JSON.stringify(args))
        return Reflect.apply(target, receiver, args)
      },
    })
  }
  watch(ServiceWorker.prototype, 'postMessage', seen.messages)
  watch(Storage.prototype, 'setItem', seen.stored)
}

/**
 * Opens a page whose own address holds canaries, with the real worker. The collector refuses uploads at
 * first, so that the records have to pass through every store.
 */
export async function openWatchedPage({ page, site, collector }, { options, before = '', body = '' } = {}) {
  collector.answerWith(503)
  const settings = {
    service: 'shop',
    endpoint: collector.url,
    worker: '/phasewire-sw.js',
    flushIntervalMs: 600_000,
    pages: ['/people/{name}'],
    ...options,
  }
  // Held back until the page has been left, or the worker could take the records before the stash sees them.
  const released = new Promise((resolve) => (site.releaseWorker = resolve))
  site.serve('/phasewire-sw.js', async (_request, response) => {
    await released
    response.writeHead(200, { 'content-type': 'text/javascript' })
    response.end(readFileSync(`${projectRoot}dist/phasewire-sw.js`))
  })
  const html = htmlPage(before + scriptTag(settings, '/phasewire.full.js') + body)
  const url = site.serve(`/people/${CANARY}-page`, html, { 'referrer-policy': 'unsafe-url' })
  await page.context().addCookies([{ name: 'session', value: `${CANARY}-cookie`, url: site.url }])
  await page.addInitScript(spy)
  await page.goto(`${url}?token=${CANARY}-query#${CANARY}-fragment`)
}

/**
 * Delivers `count` requests, and checks that `marker` passed through every place, and that no canary and no
 * undocumented field did. Returns the records.
 */
export async function expectCleanDelivery({ page, site, collector }, count, marker) {
  // Leaving the page is what makes it write to localStorage, and upload by itself.
  await page.evaluate(() => dispatchEvent(new PageTransitionEvent('pagehide')))
  site.releaseWorker()
  const readRows = async () => JSON.stringify(await readIndexedDb(page))
  const flush = () => page.evaluate(() => Phasewire.telemetry.flush())
  await expect.poll(() => flush().then(readRows)).toContain(marker)
  const indexedDb = await readRows()
  collector.answerWith(200)
  await expect.poll(() => flush().then(() => collector.records('request').length)).toBe(count)

  const { messages, stored } = await page.evaluate(() => seen)
  const uploads = collector.uploads.map(
    ({ url, headers, body, isGzip }) => url + JSON.stringify(headers) + (isGzip ? gunzipSync(body) : body),
  )
  const places = { messages, localStorage: stored, indexedDb, uploads }
  for (const [place, content] of Object.entries(places)) {
    expect(`${content}`, place).toContain(marker)
    expect(`${content}`.toLowerCase(), place).not.toContain(CANARY)
  }

  const fields = documentedFields()
  for (const record of collector.records()) {
    expect(Object.keys(fields[RECORD_TYPES[record.kind]])).toEqual(
      expect.arrayContaining(Object.keys(record)),
    )
  }
  return collector.records
}
