import { existsSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DAY_MS, MINUTE_MS } from '../../demo/simulator/world.js'
import { latestMonday, rollUpFolder } from '../findings/load.js'
import { spawnCollector } from '../support/collector.js'
import { formatNumber, formatSpread, interleave, median, ratios, table } from './figures.js'
import { storeTraffic } from './stored-traffic.js'

const end = latestMonday()

/** Both ends cut an hour, whose records must then be read beside the roll-ups, as those of the present hour are. */
const RANGE = { from: end - 14 * DAY_MS + 30 * MINUTE_MS, to: end - 30 * MINUTE_MS }

/** What each view of the dashboard asks for. The filter bar's values are part of every one. */
const viewsOf = (route) => ({
  Findings: [['/api/findings']],
  Routes: [
    ['/api/routes', { split: 'operation', average: true }],
    ['/api/dependencies', { average: true }],
    ['/api/data-health'],
    ['/api/comparison'],
  ],
  'The busiest route': [
    ['/api/calls', route],
    ['/api/slow-calls', route],
    ['/api/breakdown', { ...route, by: 'country', average: true }],
  ],
  Releases: [['/api/comparison', { average: true }]],
  Vitals: [['/api/vitals']],
  Metrics: [['/api/metrics'], ['/api/metric', { meter: 'shop', name: 'cart.size', by: 'plan' }]],
  Logs: [['/api/logs']],
  'Data health': [['/api/data-health']],
})

/** A collector on a store of this size. A new store has no roll-ups, and the collector makes them by itself. */
async function openStore(root, records) {
  const data = join(root, `${end}-${records}`)
  if (existsSync(data)) return spawnCollector({ data })
  const unfinished = `${data}.unfinished`
  rmSync(unfinished, { recursive: true, force: true })
  await storeTraffic(unfinished, records, end)
  const startMs = performance.now()
  await rollUpFolder(unfinished)
  console.error(
    `(${formatNumber(records)} records were rolled up in ${Math.round((performance.now() - startMs) / 1000)} s)`,
  )
  renameSync(unfinished, data)
  return spawnCollector({ data })
}

async function load([collector, approximate], questions) {
  const startMs = performance.now()
  const answers = await Promise.all(
    questions.map(([path, parameters]) => collector.query(path, { ...RANGE, ...parameters, approximate })),
  )
  if (answers.some((answer) => Boolean(answer.approximate) !== approximate))
    throw new Error(`${questions[0][0]} did not answer from where it was asked to`)
  return { seconds: (performance.now() - startMs) / 1000, answers }
}

/** The largest relative error among the routes, in percent, for each figure. */
function errorsOf(approximate, exact) {
  const keyOf = ({ dependency, method, route }) => [dependency, method, route].join(' ')
  const byKey = new Map(approximate.routes.map((row) => [keyOf(row), row]))
  return ['count', 'errors', 'p50Ms', 'p95Ms', 'p99Ms'].map((name) => {
    const errors = exact.routes.map(
      (row) => Math.abs(byKey.get(keyOf(row))[name] - row[name]) / (row[name] || 1),
    )
    return [name, formatNumber(100 * Math.max(...errors))]
  })
}

/** Each view from roll-ups: against the same view from the records, and against a store of a tenth the size. */
export async function views({ rounds = 3, records = 30_000_000, keep }) {
  if (records < 1_000_000) throw new Error('The section views needs at least 1000000 --records')
  const root = keep ?? mkdtempSync(join(tmpdir(), 'phasewire-views-'))
  const collectors = []
  try {
    for (const size of [records / 10, records]) collectors.push(await openStore(root, size))
    const [small, large] = collectors
    const sides = [
      [small, true],
      [large, true],
      [large, false],
    ]
    const [{ dependency, method, route }] = (
      await large.query('/api/routes', { ...RANGE, approximate: true })
    ).routes
    const [rows, targets] = [[], []]
    let errors
    for (const [view, own] of Object.entries(viewsOf({ dependency, method, route }))) {
      const questions = [...own, ['/api/filters']]
      for (const side of sides.slice(0, 2)) await load(side, questions)
      const loads = await interleave(sides, rounds, (side) => load(side, questions))
      const [tenth, rolledUp, exact] = loads.map((own) => own.map(({ seconds }) => seconds))
      if (view === 'Routes') errors = errorsOf(loads[1][0].answers[0], loads[2][0].answers[0])
      rows.push([
        view,
        ...[tenth, rolledUp, exact].map(formatSpread),
        formatNumber(median(ratios(exact, rolledUp))),
      ])
      targets.push(
        {
          measure: `${view}: times as fast as from the records`,
          samples: ratios(exact, rolledUp),
          mustReach: 10,
          aim: 30,
        },
        {
          measure: `${view}: against a tenth of the records`,
          samples: ratios(rolledUp, tenth),
          mustReach: 2,
          aim: 1,
        },
      )
    }
    const [few, many] = [records / 10, records].map(formatNumber)
    const head = [
      'Seconds a view',
      `Roll-ups of ${few}`,
      `Roll-ups of ${many}`,
      `Records, ${many}`,
      'Times as fast',
    ]
    return { tables: [table(head, rows), table(['Figure of a route', 'Largest error, %'], errors)], targets }
  } finally {
    await Promise.all(collectors.map((collector) => collector.close()))
    if (!keep) rmSync(root, { recursive: true, force: true })
  }
}
