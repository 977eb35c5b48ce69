import { callOf, expect, WORKER } from './lab.js'

/** The two ways in which a page can be set up to deliver. */
export const SENDERS = { 'with the worker': { worker: WORKER }, 'without a worker': {} }

/** Opens a page, and waits for its service worker if it has one. */
export async function openReady(app, options, page) {
  const tab = await app.open({ options, ...page })
  if (options.worker) await tab.run(async () => void (await workerActive()))
  return tab
}

/** Serves the SDK's worker behind a script of the scenario's own, and returns the option that names it. */
export function workerWith(app, prelude) {
  const worker = '/phasewire-staged-sw.js'
  app.site.serve(worker, `${callOf(prelude)};importScripts('${WORKER}')`)
  return { worker }
}

/** Flushes until nothing is queued or stored, and expects the collector to have exactly `count` calls. */
export async function expectAllDelivered(app, tab, count) {
  await tab.run(() =>
    until(async () => {
      await telemetry.flush()
      return !telemetry.stats().queued && !(await outbox()).length && !localStorage.length
    }),
  )
  expect(app.collector.records('request')).toHaveLength(count)
  expect(app.collector.dropped()).toEqual({})
  expect(await tab.run(() => problems)).toEqual([])
}

/** Makes the calls and, as the last one ends, leaves for `url`. */
export async function callAndLeave(tab, count, url) {
  await tab.run((count, url) => void calls(count).then(() => location.assign(url)), count, url)
  await tab.arrival(url)
}
