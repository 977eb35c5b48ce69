import { expectAllDelivered, openReady } from './delivery-steps.js'
import { expect, inEveryEngine, test, WORKER } from './lab.js'

const ownUploads = () =>
  performance.getEntriesByType('resource').filter(({ name }) => /batches/.test(name)).length

const appWorker = (version, more = '') => `${more}
  onactivate = (event) => event.waitUntil(clients.claim())
  onfetch = (event) => {
    if (event.request.url.endsWith('/version')) event.respondWith(new Response('${version}'))
  }
  addEventListener('message', () => fetch('/api/app-got-a-message'))`

inEveryEngine((engine) => {
  test('on a first visit the worker makes the uploads, gzipped, and controls no page', async ({ app }) => {
    const tab = await app.open({ options: { worker: WORKER, flushIntervalMs: 100 }, after: () => calls(5) })
    await app.collector.waitForRecords(5)
    expect(await tab.run(ownUploads)).toBe(0)
    for (const { isGzip } of app.collector.uploads) expect(isGzip).toBe(true)
    await tab.goto(app.page({ options: { worker: WORKER } }))
    expect(await tab.run(() => navigator.serviceWorker.controller)).toBe(null)
  })

  test('after a hard reload the worker still makes the uploads', async ({ app }) => {
    test.skip(engine === 'webkit', 'Neither its driver nor a script can make it reload past the cache')
    const tab = await openReady(app, { worker: WORKER })
    await tab.run(() => Object.assign(globalThis, { isOld: true }).isOld)
    if (engine === 'chromium') await tab.command('Page.reload', { ignoreCache: true })
    else await tab.run(() => void setTimeout(() => location.reload(true)))
    await expect.poll(() => tab.run(() => !globalThis.isOld && !!telemetry).catch(() => false)).toBe(true)
    await tab.run(() => callAndFlush(5))
    await expectAllDelivered(app, tab, 5)
    expect(await tab.run(ownUploads)).toBe(0)
  })

  for (const [state, page] of Object.entries({
    absent: { before: () => delete Navigator.prototype.serviceWorker },
    'blocked by policy': { headers: { 'content-security-policy': "worker-src 'none'" } },
    'not found': { options: { worker: '/missing-sw.js?status=404' } },
    'never served': { options: { worker: '/slow-sw.js?hang' } },
    "another script's": { options: { worker: '/helpers.js' } },
  })) {
    test(`with the worker ${state}, the page sends by itself`, async ({ app }) => {
      const tab = await app.open({ options: { worker: WORKER }, ...page })
      await tab.run(() => callAndFlush(5))
      expect(await app.collector.waitForRecords(5)).toHaveLength(5)
      expect((await tab.run(() => problems)).join()).not.toMatch(/unhandled|error/)
    })
  }

  for (const [setUp, isShared] of Object.entries({ 'beside ours': false, 'that imports ours': true })) {
    test(`the app's worker ${setUp} keeps its scope, answers and update cycle`, async ({ app }) => {
      const publish = (version) =>
        app.site.serve('/app-sw.js', appWorker(version, isShared ? `importScripts('${WORKER}')` : ''))
      publish(1)
      const tab = await app.open({ sdk: 'loaded', options: { worker: WORKER, ignore: ['/version'] } })
      await tab.run(async (isShared) => {
        globalThis.registration = await navigator.serviceWorker.register('/app-sw.js')
        await until(() => navigator.serviceWorker.controller)
        start(isShared ? { worker: registration } : {})
        await callAndFlush(5)
      }, isShared)
      await expectAllDelivered(app, tab, 5)
      expect(await tab.run(ownUploads)).toBe(0)

      publish(2)
      const state = await tab.run(async () => {
        await registration.update()
        await until(() => registration.waiting)
        await callAndFlush(1)
        const { scriptURL } = (await navigator.serviceWorker.getRegistration()).active
        const count = (await navigator.serviceWorker.getRegistrations()).length
        return { scriptURL, count, version: await get('/version'), waits: !!registration.waiting }
      })
      const scriptURL = `${app.site.url}/app-sw.js`
      expect(state).toEqual({ scriptURL, count: isShared ? 1 : 2, version: '1', waits: true })
      expect(app.apiRequests()).toHaveLength(6)
    })
  }

  test("a new worker drains an older one's outbox", async ({ app }) => {
    const worker = '/phasewire-versioned-sw.js'
    const publish = (version) =>
      app.site.serve(
        worker,
        `const native = fetch
        fetch = (url, init) => native(url + '?version=${version}', init)
        importScripts('${WORKER}')`,
      )
    publish(1)
    app.collector.answerWith(({ url }) => (url.endsWith('version=2') ? 200 : 503))
    const tab = await openReady(app, { worker })
    await tab.run(() => callAndFlush(20))
    publish(2)
    await tab.run(async () => void (await (await workerActive()).update()))
    await app.collector.waitForRecords(20)
    await expectAllDelivered(app, tab, 20)
  })
})
