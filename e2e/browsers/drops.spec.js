import { openReady, SENDERS, workerWith } from './delivery-steps.js'
import { callOf, expect, inEveryEngine, test } from './lab.js'

const WEEK_MS = 7 * 24 * 3_600_000

/** Lets a page move the wall clock, in itself and in the service worker. */
function movableClock() {
  const { now } = Date
  globalThis.moveClock = (ms) => {
    Date.now = () => now() + ms
  }
  addEventListener(
    'message',
    ({ data, ports }) => data.moveByMs && ports[0].postMessage(moveClock(data.moveByMs)),
  )
}

async function moveBothClocks(ms) {
  moveClock(ms)
  if (!OPTIONS.worker) return
  const { port1, port2 } = new MessageChannel()
  ;(await workerActive()).active.postMessage({ moveByMs: ms }, [port2])
  await new Promise((onmessage) => Object.assign(port1, { onmessage }))
}

/** Waits for the queue to empty, and expects page and collector to agree on every record. */
async function expectBalancedBooks({ collector }, tab) {
  const { stats, observed } = await tab.run(async () => {
    await until(() => telemetry.flush().then(() => !telemetry.stats().queued))
    return { stats: telemetry.stats(), observed: records.length }
  })
  await expect.poll(() => collector.dropped()).toEqual(stats.dropped)
  const dropped = Object.values(stats.dropped).reduce((sum, count) => sum + count, 0)
  expect(stats).toMatchObject({ recorded: observed, delivered: observed - dropped })
  expect(collector.records()).toHaveLength(stats.delivered)
  return stats.dropped
}

inEveryEngine(() => {
  for (const [sender, options] of Object.entries(SENDERS)) {
    test.describe(sender, () => {
      test('past its size the queue drops the oldest, says so, and recording goes on', async ({ app }) => {
        await app.collector.close()
        const tab = await openReady(app, { ...options, maxQueueBytes: 5000 })
        const rows = await tab.run(async () => {
          for (let round = 1; round <= 12; round++) {
            telemetry.configure({ tags: { round } })
            await callAndFlush(5)
          }
          return outbox()
        })
        expect(rows.reduce((sum, { body }) => sum + body.length, 0)).toBeLessThanOrEqual(5000)
        await app.collector.reopen()
        expect(Object.keys(await expectBalancedBooks(app, tab))).toEqual(['overflow'])
        const rounds = app.collector.records('request').map(({ tags }) => tags.round)
        expect(rounds).toContain(12)
        expect(rounds).not.toContain(1)
      })

      test('what has waited more than a week is dropped and counted', async ({ app }) => {
        app.collector.answerWith(503)
        const staged = options.worker ? workerWith(app, movableClock) : {}
        const tab = await openReady(app, staged, { before: callOf(movableClock) })
        await tab.run(() => callAndFlush(5))
        await tab.run(moveBothClocks, WEEK_MS + 60_000)
        await tab.run(() => telemetry.flush())
        app.collector.answerWith(200)
        await tab.run(() => callAndFlush(3))
        expect(Object.keys(await expectBalancedBooks(app, tab))).toEqual(['expired'])
        expect(app.collector.records('request')).toHaveLength(3)
      })

      test('refused batches are counted by reason and not sent again', async ({ app }) => {
        const tab = await openReady(app, options)
        for (const status of [400, 413]) {
          app.collector.answerWith(({ batch }) => (batch.records.length ? status : 200))
          await tab.run(() => callAndFlush(3))
          await tab.run(() => until(() => !telemetry.stats().queued))
        }
        app.collector.answerWith(200)
        await tab.run(() => callAndFlush(3))
        expect(Object.keys(await expectBalancedBooks(app, tab)).sort()).toEqual(['oversized', 'rejected'])
        expect(app.collector.records('request')).toHaveLength(3)
      })
    })
  }

  test('sampled records carry weights that keep the count right', async ({ app }) => {
    const tab = await app.open({ options: { sampleRate: 0.25 } })
    await tab.run(async () => {
      // A call with settings of its own is measured at once, and so draws the number staged for it.
      for (let count = 0; count < 40; count++) {
        Math.random = () => count / 40
        await get('/api/a', { telemetry: {} })
      }
      await until(() => telemetry.flush().then(() => !telemetry.stats().queued))
    })
    expect(app.collector.records('request').map(({ weight }) => weight)).toEqual(Array(10).fill(4))
  })
})
