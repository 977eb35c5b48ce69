import { setTimeout as sleep } from 'node:timers/promises'
import { expectAllDelivered, openReady, SENDERS } from './delivery-steps.js'
import { expect, inEveryEngine, test, WORKER } from './lab.js'

const OUTAGE_MS = 30_000

inEveryEngine((engine) => {
  test('200 of 200 arrive through 30 s of 503, 500, 429 or resets', async ({ newApp }) => {
    test.setTimeout(240_000)
    const suffer = async (answer, options) => {
      const app = await newApp()
      app.collector.answerWith(answer)
      const tab = await app.open({ options, after: () => calls(200) })
      await app.collector.waitForUploads(1, 60_000)
      await sleep(OUTAGE_MS)
      app.collector.answerWith(200)
      // With no flush or other nudge.
      await app.collector.waitForRecords(200, { timeoutMs: 130_000 })
      await expectAllDelivered(app, tab, 200)
    }
    await Promise.all(
      [503, 500, 429, 'reset'].flatMap((answer) =>
        Object.entries(SENDERS).map(([sender, options]) =>
          test.step(`${answer} ${sender}`, () => suffer(answer, options)),
        ),
      ),
    )
  })

  for (const [sender, options] of Object.entries(SENDERS)) {
    test(`200 count as 200 when acknowledgements are lost, ${sender}`, async ({ app }) => {
      const seen = new Set()
      app.collector.answerWith(({ batch }) => (seen.has(batch.id) ? 200 : seen.add(batch.id) && 'lose-ack'))
      const tab = await openReady(app, options)
      await tab.run(() => callAndFlush(200))
      await expectAllDelivered(app, tab, 200)
      expect(app.collector.uploads.length).toBeGreaterThanOrEqual(2 * seen.size)
    })

    test(`a batch with no reply is sent again after a reload, under its id, ${sender}`, async ({ app }) => {
      app.collector.answerWith('withhold-ack')
      const tab = await openReady(app, options)
      await tab.run(() => void callAndFlush(20))
      await app.collector.waitForRecords(20)
      app.collector.answerWith(200)
      await tab.goto(app.page({ options }))
      await expectAllDelivered(app, tab, 20)
      const idsAnswered = (answer) =>
        app.collector.uploads.filter((upload) => upload.answer === answer).map(({ batch }) => batch.id)
      expect(idsAnswered(200)).toEqual(expect.arrayContaining(idsAnswered('withhold-ack')))
    })

    test(`200 count as 200 when three tabs drain at once and one closes, ${sender}`, async ({ app }) => {
      app.collector.answerWith(503)
      const tabs = []
      for (const count of [70, 70, 60]) {
        tabs.push(await openReady(app, options))
        await tabs.at(-1).run((count) => callAndFlush(count), count)
      }
      const [closing, ...staying] = tabs
      const { promise: isClosed, resolve } = withResolvers()
      let heldUploads = 0
      app.collector.answerWith(() => ++heldUploads && isClosed)
      for (const tab of tabs) await tab.run(() => void telemetry.flush())
      await expect.poll(() => heldUploads).toBeGreaterThan(1)
      await closing.close()
      resolve(200)
      for (const tab of staying) await tab.run(() => telemetry.flush())
      await app.collector.waitForRecords(200)
      await expectAllDelivered(app, await app.open(closing.url), 200)
    })
  }

  test('200 of 200 arrive when the worker is stopped mid-upload', async ({ app }) => {
    test.skip(engine === 'webkit', 'Its driver cannot stop a worker; restart.spec.js ends one mid-upload')
    app.collector.answerWith('hang')
    const tab = await openReady(app, { worker: WORKER })
    const stored = await tab.run(async () => {
      await calls(200)
      await until(() => requests().length === 200)
      telemetry.flush()
      const count = async () => (await outbox()).reduce((sum, row) => sum + row.count, 0)
      await until(async () => (await count()) >= 200)
      return outbox()
    })
    await app.collector.waitForUploads(1)
    await tab.stopServiceWorkers()
    expect(await tab.run(() => outbox())).toEqual(expect.arrayContaining(stored))
    app.collector.answerWith(200)
    await app.collector.waitForRecords(200)
    await expectAllDelivered(app, tab, 200)
  })

  test('records outlast a collector that is down while the browser thinks it is online', async ({ app }) => {
    await app.collector.close()
    const tab = await openReady(app, { worker: WORKER })
    await tab.run(() => callAndFlush(20))
    expect(await tab.run(async () => navigator.onLine && (await outbox()).length)).toBeGreaterThan(0)
    await app.collector.reopen()
    await app.collector.waitForRecords(20)
    await expectAllDelivered(app, tab, 20)
  })
})

function withResolvers() {
  let resolve
  const promise = new Promise((given) => {
    resolve = given
  })
  return { promise, resolve }
}
