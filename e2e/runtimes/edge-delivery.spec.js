import { request } from 'node:http'
import { json } from 'node:stream/consumers'
import { startSite } from '../support/site.js'
import { WORKERDS } from './runtimes.js'
import { expect, serveGate, test } from './test.js'

const EDGES = [...WORKERDS, 'deno']
const SOON = { intervals: [200] }

/** Sorted, since two uploads may overtake each other. */
const routesOf = (records) => records.map(({ route }) => route).sort()

/** Like `app.run`, at a fraction of the processor time that `fetch` takes. */
const runCheaply = (app, script) =>
  new Promise((resolve, reject) => {
    request(app.url, { method: 'POST', agent: false }, (response) => resolve(json(response)))
      .on('error', reject)
      .end(JSON.stringify(script))
  })

for (const runtime of EDGES) {
  test.describe(runtime, () => {
    test('delivers the calls of background work, though other requests came and went', async ({
      site,
      mock,
      serveApp,
    }) => {
      const app = await serveApp(runtime, 'edge-app.js', { ENDPOINT: mock.url })
      const gate = serveGate(site, '/users/1')
      await app.run({ later: [{ url: gate.url }, { url: `${site.url}/later?headersMs=150` }] })
      await app.run({ calls: [{ url: `${site.url}/first` }] })
      await mock.waitForRecords(1)
      gate.open()
      expect(routesOf(await mock.waitForRecords(3))).toEqual(['/first', '/later', '/users/{id}'])
    })

    test('loses nothing when one of two overlapping requests is cancelled', async ({
      site,
      mock,
      serveApp,
    }) => {
      const app = await serveApp(runtime, 'edge-app.js', { ENDPOINT: mock.url, INTERVAL_MS: 300 })
      const [never, gate] = [serveGate(site, '/never'), serveGate(site, '/later')]
      const controller = new AbortController()
      const cancelled = app.post(
        { calls: [{ url: `${site.url}/first` }, never] },
        { signal: controller.signal },
      )
      const other = app.run({ calls: [gate] })
      await Promise.all([never.reached(), gate.reached()])
      controller.abort()
      await expect(cancelled).rejects.toThrow()
      gate.open()

      expect(await other).toMatchObject([{ body: 'opened' }])
      expect(routesOf(await mock.waitForRecords(2))).toEqual(['/first', '/later'])
      expect(app.output).not.toMatch(/different request|cross-request|uncaught/i)
    })

    test('gives exactly 1,000 records for 1,000 concurrent invocations, in few uploads', async ({
      site,
      collector,
      serveApp,
    }) => {
      const service = `thousand-${runtime}`
      const app = await serveApp(runtime, 'edge-app.js', {
        ENDPOINT: collector.url,
        SERVICE: service,
        INTERVAL_MS: 1000,
      })
      const gate = serveGate(site, '/users/1')
      const answers = []
      // In steps that fit any listen backlog. None is answered until all are running.
      while (answers.length < 1000) {
        answers.push(...Array.from({ length: 100 }, () => runCheaply(app, { calls: [gate] })))
        await site.waitForRequest(() => site.requests.length === answers.length)
      }
      gate.open()
      expect((await Promise.all(answers)).filter(([{ body }]) => body === 'opened')).toHaveLength(1000)

      // The collector's count alone would pass through 1,000 on its way to more.
      await expect
        .poll(async () => (await fetch(app.url)).json(), SOON)
        .toEqual({ recorded: 1000, delivered: 1000, queued: 0, dropped: {} })
      const health = await collector.query('/api/data-health', { service })
      expect(health).toMatchObject({ records: 1000, drops: [] })
      expect(health.batches).toBeLessThanOrEqual(50)
    })

    test('sends with a later request what the collector refused', async ({ site, mock, serveApp }) => {
      const app = await serveApp(runtime, 'edge-app.js', { ENDPOINT: mock.url })
      mock.answerWith(() => (mock.uploads.length ? 200 : 503))
      await app.run({ calls: [{ url: `${site.url}/first` }] })
      await mock.waitForUploads(1)
      await expect.poll(() => app.run({}).then(() => routesOf(mock.records())), SOON).toEqual(['/first'])
      expect(mock.uploads[1].batch.id).toBe(mock.uploads[0].batch.id)
    })

    test('keeps the records of two handlers apart', async ({ site, mock, serveApp }) => {
      const app = await serveApp(runtime, 'two-handlers-app.js', { ENDPOINT: mock.url })
      const gate = serveGate(site, '/users/1')
      const post = (name, calls) => app.post({ calls }, { headers: { 'x-handler': name } })
      const slow = post('a', [gate, { url: `${site.url}/later` }])
      await gate.reached()
      await post('b', [{ url: `${site.url}/first` }, { url: `${site.url}/t/b/cart` }])
      gate.open()
      await slow

      await mock.waitForRecords(4)
      const seen = mock.batches().flatMap(({ service, records }) => records.map(({ path }) => service + path))
      expect(seen.sort()).toEqual(['a/later', 'a/users/REDACTED', 'b/first', 'b/t/b/cart'])
    })
  })
}

// In one test, so that the runtimes wait out the deadline together.
test('each runtime answers while the collector hangs, and gives up the upload', async ({ own, serveApp }) => {
  const sites = await Promise.all(EDGES.map(async () => own(await startSite())))
  const apps = await Promise.all(
    EDGES.map((runtime, index) => serveApp(runtime, 'edge-app.js', { ENDPOINT: sites[index].url })),
  )
  const check = async (site, app) => {
    site.serve('/v1/batches', () => {})
    const endless = await app.post({ proxy: `${site.url}/first?sse` })
    const upload = await site.waitForRequest(({ path }) => path === '/v1/batches')

    expect(await app.run({ calls: [{ url: `${site.url}/later` }] })).toMatchObject([{ status: 200 }])
    expect(upload.closed, 'the answer came during the upload').toBeUndefined()
    await site.waitForRequest((seen) => seen === upload && upload.closed === 'early')
    expect(site.requests[0].closed, 'the stream goes on').toBeUndefined()
    await endless.body.cancel()
  }
  await Promise.all(EDGES.map((runtime, index) => test.step(runtime, () => check(sites[index], apps[index]))))
})

for (const [title, env, exitCode] of [
  ['stop leaves nothing open', {}, 0],
  ['stop leaves nothing open without an endpoint', { ENDPOINT: undefined }, 0],
  ['stop leaves nothing open after a refused upload', { STATUS: 503 }, 0],
  ['a round that still waits is seen as a leak', { SKIP_STOP: true }, 1],
]) {
  test(`under Deno's sanitizers, ${title}`, async ({ site, mock, serveApp }) => {
    mock.answerWith({ status: env.STATUS ?? 200, body: 'a reply with a body' })
    const app = await serveApp('deno', 'edge-app.js', { ENDPOINT: mock.url, INTERVAL_MS: 10_000, ...env })
    await app.run({ calls: [{ url: `${site.url}/first` }] })
    app.child.stdin.end()
    expect(await app.ended, app.output).toBe(exitCode)
    if (exitCode) expect(app.output).toContain('Leaks detected')
    else expect(mock.uploads).toHaveLength('ENDPOINT' in env ? 0 : 1)
  })
}
