import { setTimeout as sleep } from 'node:timers/promises'
import { withChromium } from './chromium.js'
import { againstBestPeer, formatSpread, interleave, table } from './figures.js'
import { allSdks, CONTROL } from './sdks.js'
import { REST_MS, withVisit } from './stage.js'
import { burst, callsOf, paced } from './workload.js'

export const LOADS = { burst: { drive: burst, count: 500 }, paced: { drive: paced, count: 120 } }

/** Processor time for each call, from the first call through the last upload, and the heap that stays. */
export function costOfCalls(browser, sdk, { drive, count }) {
  const calls = callsOf(count)
  return withVisit(browser, sdk, { calls }, async (stage, tab) => {
    await stage.open(tab)
    const workerBefore = await browser.workerThreadsMs()
    const mainBefore = await tab.mainThreadMs()
    await tab.evaluate(drive, calls)
    await stage.deliverAll(tab)
    return {
      mainMs: ((await tab.mainThreadMs()) - mainBefore) / count,
      workerMs: ((await browser.workerThreadsMs()) - workerBefore) / count,
      heapBytes: await tab.heapBytes(),
    }
  })
}

/** Takes the control's sample off each SDK's of the same round. */
export const overControl = ([control, ...others], field) =>
  others.map((samples) => samples.map((sample, round) => sample[field] - control[round][field]))

const mainMsOf = (samples) => samples.map(({ mainMs }) => mainMs)

export async function cpu({ rounds = 5 }) {
  const sdks = allSdks()
  const columns = []
  const targets = []
  for (const [name, load] of Object.entries(LOADS)) {
    const samples = await withChromium((browser) =>
      interleave([CONTROL, ...sdks], rounds, (sdk) => costOfCalls(browser, sdk, load)),
    )
    const added = overControl(samples, 'mainMs')
    columns.push(
      [...added, samples[1].map(({ workerMs }) => workerMs), mainMsOf(samples[0])].map(formatSpread),
    )
    const { peer, ...ratio } = againstBestPeer(sdks, added)
    targets.push({
      measure: `Added main-thread time a fetch, ${name}, against ${peer}`,
      ...ratio,
      mustReach: 1 / 3,
      aim: 1 / 10,
    })
  }
  const names = [
    ...sdks.map(({ name }) => name),
    "Phasewire's service worker, on its own thread",
    'The fetch itself, with no SDK',
  ]
  const rows = names.map((name, row) => [name, ...columns.map((column) => column[row])])
  return { tables: [table(['SDK', 'Added ms a fetch, burst', 'Paced'], rows)], targets }
}

export async function start({ rounds = 5 }) {
  const sdks = allSdks()
  const samples = await withChromium((browser) =>
    interleave([CONTROL, ...sdks], rounds, (sdk) =>
      withVisit(browser, sdk, {}, async ({ site, pageUrl }, tab) => {
        // A page of the same site first, so that the noise of a new process is left out.
        await tab.goto(site.url)
        await sleep(REST_MS / 2)
        await tab.goto(pageUrl)
        await sleep(REST_MS)
        const mainMs = await tab.mainThreadMs()
        if (!(await tab.evaluate(() => !!(window.flushSdk ?? window.Phasewire?.telemetry))))
          throw new Error(`${sdk.name} did not start`)
        return { mainMs }
      }),
    ),
  )
  const added = overControl(samples, 'mainMs')
  const rows = sdks.map(({ name }, index) => [name, formatSpread(added[index])])
  const { peer, ...ratio } = againstBestPeer(sdks, added)
  return {
    tables: [
      table(
        ['SDK', 'Added main-thread ms'],
        [...rows, ['The page itself, with no SDK', formatSpread(mainMsOf(samples[0]))]],
      ),
    ],
    targets: [{ measure: `Parse and start, against ${peer}`, ...ratio, mustReach: 1, aim: 1 / 2 }],
  }
}
