import { expectNoDifference } from './differential.js'
import { expect, ITEMS, inEveryEngine, test } from './lab.js'

inEveryEngine((engine) => {
  test('XHR events, states and exceptions are the same', async ({ newApp }) => {
    const { result } = await expectNoDifference(newApp, async (other) => {
      const seen = []
      const listen = (request) => {
        for (const type of ['loadstart', 'load', 'error', 'abort', 'timeout', 'loadend']) {
          request.addEventListener(type, () => seen.push(`${type} ${request.readyState} ${request.status}`))
        }
      }
      seen.push(Reflect.ownKeys(await xhr('/api/a', listen)).length)
      await xhr(`${other}/no-cors-headers`, listen)

      const blocking = new XMLHttpRequest()
      listen(blocking)
      const misuses = [() => blocking.send(), () => blocking.open('GET'), () => blocking.open('TRACE', '/')]
      blocking.open('POST', '/api/blocking', false)
      blocking.send('body')
      for (const misuse of misuses)
        await Promise.resolve()
          .then(misuse)
          .catch(({ name }) => seen.push(name))
      return seen
    })
    expect(result.slice(-3)).toEqual(['InvalidStateError', 'TypeError', 'SecurityError'])
  })

  for (const handler of ['onload', 'onloadend', 'onreadystatechange']) {
    test(`each send from ${handler} is one record, on a new object or the same`, async ({ newApp }) => {
      const chain = async () => {
        for (const shared of [undefined, new XMLHttpRequest()]) {
          await new Promise((resolve) => {
            const send = (status) => {
              const request = shared ?? new XMLHttpRequest()
              request[HANDLER] = () => {
                if (request.readyState !== request.DONE) return
                if (status < 203) send(status + 1)
                else resolve()
              }
              request.open('GET', `/api/items/${shared ? 'shared' : 'new'}?status=${status}`)
              request.send()
            }
            send(200)
          })
        }
      }
      const { tab } = await expectNoDifference(newApp, chain, { before: `HANDLER = '${handler}'` })
      const records = await tab.run(() => recorded(8))
      expect(records.map(({ outcome, status }) => `${outcome} ${status}`)).toEqual(
        [200, 201, 202, 203, 200, 201, 202, 203].map((status) => `success ${status}`),
      )
    })
  }

  test('an open that is refused changes no record, and one that is taken aborts', async ({ app }) => {
    const tab = await app.open()
    const records = await tab.run(async () => {
      const request = new XMLHttpRequest()
      const refuse = () => {
        try {
          request.open('TRACE', '/api/refused')
        } catch {}
      }
      request.open('GET', '/api/items/1?hang')
      request.send()
      await sleep(5)
      request.open('POST', '/api/items/2')
      refuse()
      request.send()
      refuse()
      return recorded(2)
    })
    expect(records).toMatchObject([
      { method: 'GET', route: ITEMS, outcome: 'abort' },
      { method: 'POST', route: ITEMS, outcome: 'success' },
    ])
  })

  test('finished XHRs and responses can be collected', async ({ app }) => {
    test.skip(engine !== 'chromium', 'Only the Chromium driver can ask for a garbage collection')
    const tab = await app.open()
    await tab.run(async () => {
      const references = []
      for (let count = 0; count < 10; count++) {
        references.push(new WeakRef(await xhr('/api/a')))
        const response = await fetch('/api/b')
        await response.text()
        references.push(new WeakRef(response))
      }
      globalThis.alive = () => references.filter((reference) => reference.deref()).length
      await recorded(20)
    })
    const aliveAfterCollection = async () => {
      await tab.command('HeapProfiler.collectGarbage')
      return tab.run(() => alive())
    }
    await expect.poll(aliveAfterCollection).toBe(0)
  })
})
