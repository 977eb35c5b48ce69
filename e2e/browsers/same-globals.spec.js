import { readFileSync } from 'node:fs'
import { testPackages } from '../support/programs.js'
import { expectNoDifference } from './differential.js'
import { expect, inEveryEngine, test } from './lab.js'

const zoneBundle = `${testPackages('zone')}/node_modules/zone.js/bundles/zone.umd.min.js`

inEveryEngine(() => {
  test('patched functions keep their properties, and stop puts the originals back', async ({ newApp }) => {
    const before = () => {
      fetch.polyfill = 'kept'
      globalThis.originals = [fetch, XMLHttpRequest.prototype.open, XMLHttpRequest.prototype.send]
    }
    const inspect = async () => {
      const { prototype } = XMLHttpRequest
      const places = [window, prototype, prototype].map((owner, at) => [owner, originals[at].name])
      const shapes = places.map(([owner, key]) => {
        const { value, ...flags } = Object.getOwnPropertyDescriptor(owner, key)
        const isNative = `${value}`.includes('[native code]')
        return { ...flags, name: value.name, length: value.length, own: { ...value }, isNative }
      })
      await globalThis.telemetry?.stop()
      return { shapes, restored: places.every(([owner, key], at) => owner[key] === originals[at]) }
    }
    const { result } = await expectNoDifference(newApp, inspect, { before })
    expect(result).toMatchObject({ restored: true, shapes: [{ own: { polyfill: 'kept' } }, {}, {}] })
  })

  test('a foreign patch and ours come and go in every order', async ({ app }) => {
    const tab = await app.open({ sdk: 'loaded' })
    // A capital installs and a small letter removes: S for the SDK, F for the foreign patch.
    for (const order of ['SFsf', 'SFfs', 'FSsf', 'FSfs', 'SsFf', 'SFsSfs', 'SFsfSs']) {
      await tab.goto(app.page({ sdk: 'loaded' }))
      const requestsBefore = app.apiRequests().length
      const steps = await tab.run(async (order) => {
        let foreignCalls = 0
        let below
        const act = {
          S: () => start({ endpoint: undefined }),
          s: () => telemetry.stop(),
          F() {
            below = fetch
            window.fetch = (...args) => ++foreignCalls && below(...args)
          },
          f: () => Object.assign(window, { fetch: below }),
        }
        const steps = []
        for (const [at, step] of [...order].entries()) {
          await act[step]()
          // A call made while the SDK is stopped is filled in when it starts.
          await globalThis.telemetry?.flush()
          foreignCalls = records.length = 0
          const { href } = new URL(`/api/items/${at}?status=20${at % 4}`, location)
          await get(href)
          await until(() => performance.getEntriesByName(href).length)
          if (/S[^s]*$/.test(order.slice(0, at + 1))) await until(() => requests().length)
          await globalThis.telemetry?.flush()
          const own = requests().filter(({ status = 200 + (at % 4) }) => status === 200 + (at % 4))
          steps.push({ foreignCalls, records: own.length })
        }
        return steps
      }, order)

      const isOn = (pattern, at) => Number(pattern.test(order.slice(0, at + 1)))
      expect(steps, order).toEqual(
        [...order].map((_, at) => ({ foreignCalls: isOn(/F[^f]*$/, at), records: isOn(/S[^s]*$/, at) })),
      )
      expect(app.apiRequests().length - requestsBefore, order).toBe(order.length)
    }
  })

  test('a wrapper below ours that retries or rewrites leaves one record a call', async ({ app }) => {
    const retryElsewhere = () => {
      const native = fetch
      const attempt = (url) => native(url).then((response) => response.text())
      globalThis.fetch = async (url, init) => {
        if (init) return native(url, init)
        for (const query of ['?status=503', '?status=502']) await attempt(url + query)
        return native(`${url}?signed`)
      }
    }
    const tab = await app.open({ before: retryElsewhere })
    await tab.run(async () => {
      await calls(1)
      await until(() => performance.getEntriesByType('resource').some(({ name }) => /signed/.test(name)))
      await telemetry.flush()
    })
    expect(app.collector.records('request')).toMatchObject([{ method: 'GET', status: 200 }])
  })

  test('two copies of the SDK share one patch, and measure no upload', async ({ app, newApp }) => {
    const second = await newApp()
    const tab = await app.open({ body: '<script src="/phasewire.full.js"></script>' })
    const isShared = await tab.run(async (endpoint) => {
      const patched = [fetch, XMLHttpRequest.prototype.send]
      const first = telemetry
      const script = Object.assign(document.createElement('script'), { src: '/phasewire.full.js' })
      await new Promise((onload) => document.head.append(Object.assign(script, { onload })))
      const copy = start({ endpoint })
      for (let round = 0; round < 3; round++) {
        await get('/api/a')
        await until(() => requests().length >= 2 * round + 2)
        await Promise.all([first.flush(), copy.flush()])
      }
      await Promise.all([first.flush(), copy.flush()])
      return patched[0] === fetch && patched[1] === XMLHttpRequest.prototype.send
    }, second.collector.url)
    expect(isShared).toBe(true)
    for (const { collector } of [app, second]) expect(collector.records('request')).toHaveLength(3)
  })

  test('locked globals are left alone, and calls are still seen', async ({ newApp }) => {
    const lock = () => {
      Object.defineProperty(window, 'fetch', { value: fetch, writable: false, configurable: false })
      Object.freeze(XMLHttpRequest.prototype)
    }
    const call = async () => [await get('/api/a'), (await xhr('/api/b')).responseText]
    const { tab } = await expectNoDifference(newApp, call, { before: lock })
    const records = await tab.run(async () => {
      await (await telemetry.fetch('/api/c')).text()
      return recorded(3)
    })
    expect(records.map(({ method }) => method)).toEqual(['unknown', 'unknown', 'GET'])
  })

  test("the page's timing buffer is neither cleared nor resized", async ({ newApp }) => {
    const { result } = await expectNoDifference(newApp, async () => {
      performance.setResourceTimingBufferSize(20)
      let isFull = false
      performance.onresourcetimingbufferfull = () => {
        isFull = true
      }
      await calls(30)
      await until(() => isFull)
      await globalThis.telemetry?.flush()
      return performance.getEntriesByType('resource').length
    })
    expect(result).toBe(20)
  })

  test("no timer of the SDK is pending in the app's zone", async ({ app }) => {
    app.site.serve('/zone.js', readFileSync(zoneBundle))
    const tab = await app.open({ sdk: 'loaded', body: '<script src="/zone.js"></script>' })
    const timers = await tab.run(async () => {
      const timers = []
      const zone = Zone.current.fork({
        name: 'app',
        onScheduleTask(parent, _current, target, task) {
          if (/^set(Timeout|Interval)/.test(task.source)) timers.push(task)
          return parent.scheduleTask(target, task)
        },
      })
      await zone.run(() => {
        start()
        setTimeout(() => {}, 77_000)
        return get('/api/a?headersMs=50')
      })
      return timers.filter(({ state }) => state === 'scheduled').map(({ data }) => data.delay)
    })
    expect(timers, "only the app's own").toEqual([77_000])
    await app.collector.waitForRecords(1)
  })
})
