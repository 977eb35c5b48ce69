import { expectAllDelivered, openReady, SENDERS } from './delivery-steps.js'
import { expect, inEveryEngine, needBackForwardCache, test, WORKER } from './lab.js'

const traces = async () => ({
  databases: await indexedDB.databases(),
  workers: (await navigator.serviceWorker.getRegistrations()).length,
  keys: [...Object.keys(localStorage), ...Object.keys(sessionStorage)],
})

/** An upload that was on its way before the purge is still refused. Any later one is taken. */
function acceptNewUploads({ collector }) {
  const now = Date.now()
  collector.answerWith(({ headers }) => (headers['content-type'].match(/sent=(\d+)/)[1] < now ? 503 : 200))
}

inEveryEngine((engine) => {
  test('before consent nothing is stored or sent, and with it all that waited is', async ({ app, other }) => {
    needBackForwardCache(engine)
    const tab = await app.open({ options: { worker: WORKER, consent: 'pending' } })
    await tab.run(() => callAndFlush(250))
    await tab.goto(other.url)
    expect(await tab.back(tab.url), 'restored').toBe(true)
    expect(await tab.run(traces)).toEqual({ databases: [], workers: 0, keys: [] })
    expect(app.collector.uploads).toEqual([])

    await tab.run(() => telemetry.configure({ consent: 'granted' }))
    await app.collector.waitForRecords(250)
    await expectAllDelivered(app, tab, 250)
  })

  for (const [sender, options] of Object.entries(SENDERS)) {
    /** Opens a tab with batches in every place where they can wait. */
    const openWithBacklog = async (app) => {
      app.collector.answerWith(503)
      const tab = await openReady(app, options)
      await tab.run(() => callAndFlush(5))
      await tab.run(() => calls(5))
      await tab.goto(app.page({ options }))
      await tab.run(() => callAndFlush(5))
      return tab
    }

    const expectPurged = async (app, tabs) => {
      for (const tab of tabs) {
        await tab.run(() => until(async () => !telemetry.stats().queued && !/api/.test(await storedText())))
      }
      acceptNewUploads(app)
      for (const tab of tabs) await tab.run(() => calls(1).then(() => telemetry.flush()))
      // A visit with consent would bring out whatever is left.
      const next = await openReady(app, options)
      await next.run(() => get('/api/later').then(() => recorded(1)))
      expect(await app.collector.waitForRecords(1)).toMatchObject([{ route: '/api/{name}' }])
    }

    test(`withdrawal in one tab purges all of them, ${sender}`, async ({ app }) => {
      const tabs = [await openWithBacklog(app), await openWithBacklog(app)]
      await tabs[0].run(() => telemetry.configure({ consent: 'denied' }))
      await expectPurged(app, tabs)
      for (const tab of tabs) {
        const { recorded, dropped } = await tab.run(() => telemetry.stats())
        expect(dropped).toEqual({ consent: recorded })
      }
    })

    test(`a page that starts with consent denied purges what earlier ones left, ${sender}`, async ({
      app,
    }) => {
      const tab = await openWithBacklog(app)
      await tab.goto(app.page({ options: { ...options, consent: 'denied' } }))
      await expectPurged(app, [tab])
    })

    test(`a page in the back/forward cache sends nothing after a withdrawal, ${sender}`, async ({ app }) => {
      app.collector.answerWith(503)
      const tab = await openReady(app, options)
      await tab.run(() => callAndFlush(5))
      await tab.goto(app.page({ options }))
      await tab.run(() => telemetry.configure({ consent: 'denied' }))
      await tab.run(() => until(async () => !/api/.test(await storedText())))
      acceptNewUploads(app)
      // A browser may drop the cached page rather than tell it, which does as well.
      await tab.back(tab.url)
      await tab.run(() => until(() => !telemetry.stats().queued))
      expect(app.collector.records('request')).toHaveLength(0)
    })
  }
})
