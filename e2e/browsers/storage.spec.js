import { expectAllDelivered, openReady, workerWith } from './delivery-steps.js'
import { expect, inEveryEngine, test, WORKER } from './lab.js'

/** Each runs in the service worker before the SDK does. */
const BROKEN = {
  missing: () => Object.defineProperty(self, 'indexedDB', { value: undefined }),
  'throwing on access': () =>
    Object.defineProperty(self, 'indexedDB', {
      get() {
        throw new DOMException('Denied', 'SecurityError')
      },
    }),
  'failing to open': () => {
    const { open } = IDBFactory.prototype
    IDBFactory.prototype.open = function (...args) {
      const request = open.apply(this, args)
      request.addEventListener('upgradeneeded', (event) => {
        event.stopImmediatePropagation()
        request.transaction.abort()
      })
      return request
    }
  },
  'hanging on open': () => {
    IDBFactory.prototype.open = () =>
      Object.create(IDBOpenDBRequest.prototype, { addEventListener: { value() {} } })
  },
  'full at commit': () => {
    const { put } = IDBObjectStore.prototype
    IDBObjectStore.prototype.put = function (...args) {
      const request = put.apply(this, args)
      request.addEventListener('success', () => this.transaction.abort())
      return request
    }
  },
  'closed at every use': () => {
    const { transaction } = IDBDatabase.prototype
    IDBDatabase.prototype.transaction = function (...args) {
      this.close()
      return transaction.apply(this, args)
    }
  },
}

async function expectDeliveryFromMemory(app, tab) {
  await tab.run(() => callAndFlush(10))
  await app.collector.waitForRecords(10)
  await tab.run(() => callAndFlush(10))
  expect(await app.collector.waitForRecords(20)).toHaveLength(20)
  expect(app.collector.batches().at(-1).storage).toBe('memory')
  await tab.run(() => until(() => !telemetry.stats().queued))
  expect(await tab.run(() => problems)).toEqual([])
}

inEveryEngine(() => {
  for (const [state, breakIt] of Object.entries(BROKEN)) {
    test(`with IndexedDB ${state}, records flow from memory and say so`, async ({ app }) => {
      const report = "onunhandledrejection = () => fetch('/api/unhandled')"
      const options = workerWith(app, `() => { ${report}; (${breakIt})() }`)
      await expectDeliveryFromMemory(app, await openReady(app, options))
      expect(app.apiRequests().map(({ path }) => path)).not.toContain('/api/unhandled')
    })
  }

  test('with the database blocked by an older tab, the page sends by itself', async ({ app }) => {
    const older = await app.open({ sdk: 'absent' })
    await older.run(async () => {
      globalThis.held = await settled(indexedDB.open('phasewire'))
      // It waits for the connection above, and every later open waits for it.
      indexedDB.deleteDatabase('phasewire')
    })
    await expectDeliveryFromMemory(app, await openReady(app, { worker: WORKER }))
  })

  test('a connection that was closed under the worker is opened again', async ({ app }) => {
    const closeAfterEachUse = () => {
      const { transaction } = IDBDatabase.prototype
      IDBDatabase.prototype.transaction = function (...args) {
        const opened = transaction.apply(this, args)
        this.close()
        return opened
      }
    }
    app.collector.answerWith(503)
    const tab = await openReady(app, workerWith(app, closeAfterEachUse))
    await tab.run(async () => {
      for (const _ of [1, 2]) await callAndFlush(5)
    })
    expect((await tab.run(() => outbox())).length).toBeGreaterThanOrEqual(2)
    app.collector.answerWith(200)
    await expectAllDelivered(app, tab, 10)
    for (const { storage } of app.collector.batches()) expect(storage).toBeUndefined()
  })

  test('the app can delete the database, and loses no record by it', async ({ app }) => {
    app.collector.answerWith(503)
    const tab = await openReady(app, { worker: WORKER })
    await tab.run(async () => {
      await callAndFlush(5)
      await settled(indexedDB.deleteDatabase('phasewire'))
      await callAndFlush(5)
    })
    app.collector.answerWith(200)
    await expectAllDelivered(app, tab, 10)
  })

  test('with localStorage denied, a page still starts and delivers at exit', async ({ app, other }) => {
    const deny = () =>
      Object.defineProperty(window, 'localStorage', {
        get() {
          throw new DOMException('Denied', 'SecurityError')
        },
      })
    const tab = await app.open({ before: deny, options: { flushIntervalMs: 600_000 } })
    expect(await tab.run(() => calls(5).then(() => problems))).toEqual([])
    await tab.goto(other.url)
    await app.collector.waitForRecords(5)
  })
})
