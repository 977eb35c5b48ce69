import { expectNoDifference } from './differential.js'
import { expect, inEveryEngine, test } from './lab.js'

/** Puts a wrapper below the SDK's, which keeps what goes into and comes out of the native function. */
function spyBelow() {
  const native = fetch
  globalThis.spied = []
  globalThis.fetch = (...args) => {
    const call = { args }
    spied.push(call)
    return native(...args).then(
      (response) => Object.assign(call, { response }).response,
      (error) => Promise.reject(Object.assign(call, { error, stack: error.stack }).error),
    )
  }
}

inEveryEngine(() => {
  test('bodies arrive intact whether a call is measured, ignored or sampled out', async ({ newApp }) => {
    const post = async () => {
      const send = (name) =>
        get(new Request(`/api/${name}`, { method: 'POST', body: `${name} ☃` }), { headers: { 'x-a': '1' } })
      await send('measured')
      await send('ignored')
      globalThis.telemetry?.configure({ sampleRate: 0 })
      await send('unsampled')
    }
    const { served, tab } = await expectNoDifference(newApp, post, { options: { ignore: ['/ignored'] } })
    expect(served.map(({ body }) => body)).toEqual(['ignored ☃', 'measured ☃', 'unsampled ☃'])
    expect(await tab.run(() => recorded(1))).toMatchObject([{ method: 'POST' }])
  })

  test('the native function gets the very arguments, and the app the very answer', async ({ newApp }) => {
    const call = async (other) => {
      const init = Object.freeze({ method: 'PUT', headers: Object.freeze({ 'x-a': '1' }) })
      const lists = [['/api/a'], ['/api/b', undefined], [new URL('/api/c', location), init, 'more']]
      lists.push([new Request('/api/d'), null], [`${other}/broken?cors&reset`])
      const same = []
      for (const args of lists) {
        const answer = await fetch(...args).catch((error) => error)
        const call = spied.findLast((call) => call.args[0] === args[0])
        same.push(call.args.length === args.length && args.every((arg, at) => arg === call.args[at]))
        same.push(answer === (call.response ?? call.error) && answer.stack === call.stack)
      }
      return same
    }
    const { result } = await expectNoDifference(newApp, call, { before: spyBelow })
    expect(result).toEqual(Array(10).fill(true))
  })

  test('responses keep their kind, and each gives one record', async ({ newApp }) => {
    const { result, tab } = await expectNoDifference(newApp, async (other) => {
      const seen = []
      for (const args of [
        ['/api/a?status=204'],
        ['/api/b?status=205'],
        ['/api/c?status=304'],
        ['/api/d', { method: 'HEAD' }],
        [`${other}/opaque`, { mode: 'no-cors' }],
        [`${other}/open?cors`],
        ['/api/e?redirect=/api/target'],
        ['/api/f?redirect=/api/never', { redirect: 'manual' }],
      ]) {
        const response = await fetch(...args)
        const { status, url, type, redirected, bodyUsed } = response
        const ownKeys = Reflect.ownKeys(response).length
        seen.push({ status, url, type, redirected, bodyUsed, ownKeys, text: await response.text() })
      }
      return seen
    })
    const statuses = [204, 205, 304, 200, 0, 200, 200, 0]
    expect(result.map(({ status }) => status)).toEqual(statuses)
    expect(result[6]).toMatchObject({ redirected: true, url: 'http://app/api/target' })
    const records = await tab.run(() => recorded(8))
    expect(records.map(({ status = 0 }) => status)).toEqual(statuses)
  })

  test('errors and unhandled rejections are the same', async ({ newApp }) => {
    const { result, problems } = await expectNoDifference(newApp, async (other) => {
      const errors = []
      for (const args of [
        [`${other}/no-cors-headers`],
        ['http://['],
        ['/api/a', { method: 'GET', body: 'x' }],
        ['/api/b', { signal: AbortSignal.abort('why') }],
        [Symbol('url')],
        [],
      ]) {
        errors.push(await fetch(...args).then(() => 'resolved', String))
      }
      fetch('/api/c', { signal: AbortSignal.abort('nobody listens') })
      await until(() => problems.length)
      return errors
    })
    expect(result).not.toContain('resolved')
    expect(problems).toEqual(['unhandled: nobody listens'])
  })

  test('hooks that throw or reject never reach the app', async ({ newApp }) => {
    const { result, tab } = await expectNoDifference(newApp, async () => {
      const fail = () => {
        throw new Error('hook')
      }
      globalThis.telemetry?.use({ enrich: fail, filter: async () => fail() })
      globalThis.telemetry?.configure({ onRecord: async () => fail(), headers: fail })
      const text = await get('/api/a', { telemetry: { enrich: async () => fail() } })
      await globalThis.telemetry?.flush()
      return text
    })
    expect(result).toBe('{"ok":true}')
    expect(await tab.run(() => telemetry.stats())).toMatchObject({ queued: 0, dropped: {} })
  })

  test('a URL that only toString can give is asked for once, and is one record', async ({ newApp }) => {
    const { result, tab } = await expectNoDifference(newApp, async () => {
      let count = 0
      await get({ toString: () => `/api/items/${++count}` })
      await xhr({ toString: () => `/api/items/${++count}` })
      return count
    })
    expect(result).toBe(2)
    expect(await tab.run(() => recorded(2))).toHaveLength(2)
  })

  test('a strict CORS server gets the same headers and preflights', async ({ newApp }) => {
    const { served } = await expectNoDifference(newApp, async (other) => {
      await get(`${other}/simple?cors=x-app`)
      await get(`${other}/preflighted?cors=x-app`, { headers: { 'x-app': '1' } })
      await xhr(`${other}/xhr?cors=x-app`)
    })
    expect(served.map(({ method }) => method)).toEqual(['GET', 'OPTIONS', 'GET', 'GET'])
  })

  test('a memoising fetch gets its own keys, and calls upstream once', async ({ newApp }) => {
    const memoise = () => {
      const native = fetch
      const answers = new Map()
      globalThis.fetch = (url, init) => {
        const key = JSON.stringify([url, init])
        if (!answers.has(key)) answers.set(key, native(url, init))
        return answers.get(key).then((response) => response.clone())
      }
      globalThis.keys = () => [...answers.keys()].filter((key) => key.includes('/api/'))
    }
    const callTwice = async () => {
      await Promise.all([1, 2].map(() => get('/api/a', { next: { revalidate: 5 }, cf: { cacheTtl: 1 } })))
      return keys()
    }
    const { result, served } = await expectNoDifference(newApp, callTwice, { before: memoise })
    expect(served).toHaveLength(1)
    expect(result).toEqual(['["/api/a",{"next":{"revalidate":5},"cf":{"cacheTtl":1}}]'])
  })

  test('a long stream gives a record, and nothing but the app touches its body', async ({ newApp }) => {
    const watchBodies = () => {
      globalThis.touched = []
      for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(Response.prototype))) {
        if (!/^(body|clone|text|json|blob|arrayBuffer|bytes|formData)$/.test(name)) continue
        const kind = property.get ? 'get' : 'value'
        const watched = function () {
          if (this.url.includes('/api/')) touched.push(name)
          return property[kind].call(this)
        }
        Object.defineProperty(Response.prototype, name, { ...property, [kind]: watched })
      }
    }
    const discard = async () => {
      const reader = (await fetch('/api/stream?streamBytes=30000000')).body.getReader()
      let bytes = 0
      for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read())
        bytes += chunk.value.length
      return { bytes, touched }
    }
    const { result, tab } = await expectNoDifference(newApp, discard, { before: watchBodies })
    expect(result).toEqual({ bytes: 30_000_000, touched: ['body'] })
    expect(await tab.run(() => recorded(1))).toMatchObject([{ outcome: 'success' }])
  })

  test('cancelling the reader of an event stream closes its socket', async ({ newApp }) => {
    // Firefox closes it only once more data comes.
    const prepare = ({ site }) =>
      site.serve('/api/events', (_request, response) => {
        response.writeHead(200, { 'content-type': 'text/event-stream' })
        const beat = setInterval(() => response.write(`data: ${'x'.repeat(2048)}\n\n`), 20)
        response.on('close', () => clearInterval(beat))
      })
    const cancel = async () => {
      const reader = (await fetch('/api/events')).body.getReader()
      await reader.read()
      await reader.cancel()
    }
    const { app, tab } = await expectNoDifference(newApp, cancel, { prepare })
    await app.site.waitForRequest(({ path, closed }) => path === '/api/events' && closed === 'early')
    await tab.run(() => telemetry.flush())
    expect(await tab.run(() => requests())).toMatchObject([{ outcome: 'success', status: 200 }])
  })
})
