import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { requireProgram } from '../support/programs.js'
import { expect, inEveryEngine, test } from './lab.js'

/** Firefox and WebKit round every reading to 1 ms, and Node's timers may fire 1 ms early. */
const ROUNDING_MS = 3

function expectConsistent({ phases, durationMs }) {
  const parts = Object.values(phases)
  expect(Math.min(...parts)).toBeGreaterThanOrEqual(0)
  expect(parts.reduce((sum, ms) => sum + ms)).toBeLessThanOrEqual(durationMs + ROUNDING_MS)
}

/** Holds the end of a body until the page asks for `/release`, so that a busy browser cannot shorten it. */
function serveHeldBody(site, headersMs) {
  let release
  site.serve('/api/held', (_request, response, seen) =>
    setTimeout(() => {
      seen.headersAtMs = performance.now()
      response.writeHead(200, { 'content-type': 'application/json', 'content-length': 8192 })
      response.write(' '.repeat(4096))
      release = () => response.end(' '.repeat(4096))
    }, headersMs),
  )
  site.serve('/release', (_request, response) => response.end(`${release() && ''}`))
}

inEveryEngine((engine) => {
  for (const [protocol, tls] of Object.entries({ 'http/1.1': false, h2: true })) {
    test.describe(protocol, () => {
      if (tls) requireProgram(test, 'openssl', 'openssl')

      test('wait and download are what the server did, for fetch and XHR', async ({ newApp }) => {
        const app = await newApp({ tls })
        serveHeldBody(app.site, 200)
        const tab = await app.open({ options: { ignore: ['/release'] } })
        const { records, elapsed } = await tab.run(async () => {
          const release = () => sleep(150).then(() => get('/release'))
          const releaseAtHeaders = (request) => {
            request.onreadystatechange = () => request.readyState === request.HEADERS_RECEIVED && release()
          }
          const elapsed = []
          for (const call of [
            () => fetch('/api/held').then((response) => Promise.all([response.text(), release()])),
            () => xhr('/api/held', releaseAtHeaders),
          ]) {
            const startMs = performance.now()
            await call()
            await until(() => requests().length > elapsed.length)
            elapsed.push(performance.now() - startMs)
          }
          return { records: await recorded(2), elapsed }
        })

        expect(records).toHaveLength(2)
        for (const [at, record] of records.entries()) {
          const { receivedAtMs, headersAtMs } = app.apiRequests()[at]
          expect(record).toMatchObject({ timing: 'full', protocol, cache: 'miss' })
          // WebKit counts HTTP/2's frame headers too.
          expect(record.bytes).toBeCloseTo(8192, engine === 'webkit' && tls ? -2 : 0)
          expect(record.phases.waitMs).toBeGreaterThan(headersAtMs - receivedAtMs - ROUNDING_MS)
          expect(record.phases.waitMs).toBeLessThan(record.headersMs + ROUNDING_MS)
          expect(record.phases.downloadMs).toBeGreaterThan(150 - ROUNDING_MS)
          expect(record.durationMs).toBeLessThan(elapsed[at] + ROUNDING_MS)
          expectConsistent(record)
        }
      })

      test('a redirect is a phase of one record under the first route', async ({ newApp }) => {
        const tab = await (await newApp({ tls })).open()
        const records = await tab.run(async () => {
          await get(`/api/items/1?headersMs=120&redirect=${encodeURIComponent('/api/target?headersMs=60')}`)
          return recorded(1)
        })
        expect(records).toMatchObject([{ route: '/api/items/{id}', status: 200 }])
        expect(records[0].phases.redirectMs).toBeGreaterThan(120 - ROUNDING_MS)
        expect(records[0].phases.waitMs).toBeGreaterThan(60 - ROUNDING_MS)
        expectConsistent(records[0])
      })

      test('after a 103 the record says which headers ended the wait', async ({ newApp }) => {
        const tab = await (await newApp({ tls })).open()
        const [record] = await tab.run(() => get('/api/a?earlyHints&headersMs=300').then(() => recorded(1)))
        expect(record.waitEnd).toBe(engine === 'webkit' ? 'first' : 'final')
        const { waitMs, downloadMs } = record.phases
        expect(record.waitEnd === 'final' ? waitMs : waitMs + downloadMs).toBeGreaterThan(300 - ROUNDING_MS)
        expectConsistent(record)
      })

      test('a body that nobody reads has its headers and its end', async ({ newApp }) => {
        const tab = await (await newApp({ tls })).open()
        const [record] = await tab.run(async () => {
          globalThis.unread = await fetch('/api/a?headersMs=50&bodyMs=450&cache=no-cache')
          return recorded(1)
        })
        expect(record.headersMs).toBeGreaterThan(50 - ROUNDING_MS)
        expect(record.durationMs).toBeGreaterThan(500 - ROUNDING_MS)
        expectConsistent(record)
        expect(await tab.run(() => unread.bodyUsed)).toBe(false)
      })
    })
  }

  test.describe('TLS', () => {
    requireProgram(test, 'openssl', 'openssl')

    test('a slow handshake is the TLS phase of the first call only', async ({ app, newApp, pool }) => {
      const { site } = await newApp({ tls: true })
      const relay = createServer((socket) => {
        const upstream = connect(site.port, '127.0.0.1')
        for (const end of [socket, upstream]) end.on('error', () => {}).unref()
        socket.once('readable', () => setTimeout(() => socket.pipe(upstream).pipe(socket), 200))
      })
      pool.servers.push(relay)
      await once(relay.listen(0, '127.0.0.1'), 'listening')

      const tab = await app.open()
      const [first, second] = await tab.run(async (origin) => {
        for (const name of ['first', 'second']) await get(`${origin}/${name}?cors&tao`)
        return recorded(2)
      }, `https://127.0.0.1:${relay.address().port}`)
      expect(first.newConnection).toBe(true)
      expect(first.phases.tlsMs).toBeGreaterThan(200 - ROUNDING_MS)
      expect(second.newConnection).toBe(false)
      expect(Object.keys(second.phases).sort()).toEqual(['downloadMs', 'queueMs', 'waitMs'])
      for (const record of [first, second]) expectConsistent(record)
    })
  })

  test('waiting for one of six connections is not server wait', async ({ app }) => {
    const tab = await app.open()
    const records = await tab.run(async () => {
      await Promise.all(Array.from({ length: 8 }, (_, id) => get(`/api/items/${id}?headersMs=300`)))
      return recorded(8)
    })
    expect(records).toHaveLength(8)
    const last = records.sort((a, b) => a.durationMs - b.durationMs).at(-1)
    // The connection that it waits for was taken when the first call began, a little before its own start.
    const headStartMs = last.time - Math.min(...records.map(({ time }) => time))
    expect(headStartMs + last.durationMs - last.phases.waitMs).toBeGreaterThanOrEqual(300 - ROUNDING_MS)
    expect(last.phases.queueMs).toBeGreaterThan(0)
    for (const record of records) expectConsistent(record)
  })
})
