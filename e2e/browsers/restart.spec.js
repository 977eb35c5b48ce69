import { callOf, expect, inEveryEngine, test, WORKER } from './lab.js'

/** The page drives itself, since WebKit has no driver for a browser that keeps its storage. */
async function visit(clients, count, closingPage) {
  const started = clients.map((options) => start({ ...options, ignore: ['/signal/'] }))
  await workerActive()
  await calls(count / 2)
  if (count) for (const client of started) client.flush()
  await get('/signal/wait')
  await calls(count / 2)
  location.replace(closingPage)
}

inEveryEngine((engine) => {
  test('200 of 200 arrive, with their times, after the browser was closed', async ({ newApp, pool }) => {
    test.setTimeout(180_000)
    const [app, direct, midUpload] = [await newApp(), await newApp(), await newApp()]
    const collectors = [app, direct, midUpload].map(({ collector }) => collector)
    const clients = collectors.map(({ url }) => ({ endpoint: url, worker: WORKER }))
    clients[1].worker = undefined
    const profile = pool.newProfile()
    // A browser that quits may lose a page's last moment: WebKitGTK always does, and Chromium at times.
    // So the page is left first. WebKit's window then has to close itself.
    const finish = `fetch('/signal/done')${engine === 'webkit' ? '.then(() => close())' : ''}`
    const closingPage = app.site.serve('/closing', `<script>setTimeout(() => ${finish}, 2000)</script>`)

    const browse = async (count, condition) => {
      const met = condition()
      app.site.serve('/signal/wait', (_request, response) =>
        met.finally(() => response.end()).catch(() => {}),
      )
      const done = new Promise((resolve) =>
        app.site.serve('/signal/done', (_request, response) => resolve(response.end())),
      )
      const after = callOf(visit, clients, count, closingPage)
      const browser = await app.launch(app.page({ sdk: 'loaded', after }), profile)
      await Promise.all([met, done]).finally(browser.close)
    }

    await Promise.all([app.collector.close(), direct.collector.close()])
    midUpload.collector.answerWith('hang')
    const openedAt = Date.now()
    await browse(200, () => midUpload.collector.waitForUploads(1, 60_000))
    const closedAt = Date.now()

    await Promise.all([app.collector.reopen(), direct.collector.reopen()])
    midUpload.collector.answerWith(200)
    await browse(0, () =>
      Promise.all(collectors.map((each) => each.waitForRecords(200, { timeoutMs: 60_000 }))),
    )
    for (const collector of collectors) {
      const times = collector.records('request').map(({ time }) => time)
      expect(times).toHaveLength(200)
      expect(Math.min(...times)).toBeGreaterThan(openedAt)
      expect(Math.max(...times)).toBeLessThan(closedAt)
    }
  })
})
