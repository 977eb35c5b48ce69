import { deepStrictEqual } from 'node:assert'
import { copyFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { DuckDBInstance, DuckDBTypeId } from '@duckdb/node-api'
import { times } from '../collector/batches.js'
import { spawnCollector } from '../support/collector.js'
import { BATCH_SIZE, batchMaker, upload } from './collector-load.js'
import { spreadOf } from './spread.js'

const CONNECTIONS = 32
const MAX_UPLOADED_BATCHES = 250_000 / BATCH_SIZE
const PHASES = ['redirect', 'queue', 'dns', 'connect', 'tls', 'send', 'wait', 'download'].map(
  (name) => `${name}Ms`,
)

/** The route table as one would write it by hand. Unlike the collector's, it cannot honour sampling weights. */
const bareSql = () => `
  SELECT dependency, method, route, count(*)::DOUBLE AS count,
    count(*) FILTER (outcome IN ('failure', 'error', 'timeout')),
    quantile_disc(durationMs, [0.5, 0.95, 0.99]) AS percentiles,
    ${PHASES.map((phase) => `quantile_disc(CASE timing WHEN 'full' THEN coalesce(${phase}, 0) ELSE ${phase} END, 0.5)`)}
  FROM requests WHERE time >= ${Date.now() - 86_400_000} GROUP BY ALL ORDER BY count DESC, 1, 2, 3`

async function secondsOf(work) {
  const start = performance.now()
  await work()
  return (performance.now() - start) / 1000
}

/** Runs each side once a round, in turning order, after one round of warm-up. Gives each round's seconds. */
async function interleave(rounds, sides) {
  const order = Object.keys(sides)
  const samples = []
  for (let round = 0; round <= rounds; round++) {
    const sample = {}
    for (const side of order) sample[side] = await sides[side]()
    order.push(order.shift())
    samples.push(sample)
  }
  return (figure) => spreadOf(samples.slice(1).map(figure))
}

/** A copy of the collector's file, opened in this process. */
async function withCopy(collector, work) {
  await collector.stop()
  const file = join(collector.data, 'copy.duckdb')
  copyFileSync(join(collector.data, 'phasewire.duckdb'), file)
  await collector.start()
  const database = await DuckDBInstance.create(file)
  const connection = await database.connect()
  try {
    return await work(connection, statSync(file).size)
  } finally {
    connection.closeSync()
    database.closeSync()
  }
}

/** The bare appender gets the collector's own rows, already decoded, and a table of the same shape. */
async function benchIngest(collector, batches, rounds) {
  const nextBody = batchMaker()
  await upload(collector.url, batches, nextBody, CONNECTIONS)
  return withCopy(collector, async (connection) => {
    const stored = await connection.runAndReadAll('FROM requests')
    const rows = stored.getRows()
    const methods = { [DuckDBTypeId.VARCHAR]: 'appendVarchar', [DuckDBTypeId.BIGINT]: 'appendBigInt' }
    const appends = stored.columnTypes().map(({ typeId }) => methods[typeId] ?? 'appendDouble')
    const appendAll = (flushEvery) =>
      secondsOf(async () => {
        const appender = await connection.createAppender('requests')
        const writers = appends.map((name) => appender[name].bind(appender))
        rows.forEach((row, index) => {
          for (let column = 0; column < row.length; column++) {
            if (row[column] === null) appender.appendNull()
            else writers[column](row[column])
          }
          appender.endRow()
          if ((index + 1) % flushEvery === 0) appender.flushSync()
        })
        appender.closeSync()
      })
    const spread = await interleave(rounds, {
      collector() {
        const bodies = times(batches, nextBody)
        return secondsOf(() => upload(collector.url, batches, () => bodies.pop(), CONNECTIONS))
      },
      eachBatch: () => appendAll(BATCH_SIZE),
      once: () => appendAll(Infinity),
    })
    const against = (side) => ({
      recordsPerSecond: spread((sample) => rows.length / sample[side]),
      shareOfItsRate: spread((sample) => sample[side] / sample.collector),
    })
    return {
      recordsPerSecond: spread((sample) => rows.length / sample.collector),
      appenderFlushedEachBatch: against('eachBatch'),
      appenderFlushedOnce: against('once'),
    }
  })
}

/** Uploading millions of records takes a quarter of an hour, so a part is uploaded and then copied in SQL. */
async function fill(collector, batches) {
  const copies = Math.ceil(batches / MAX_UPLOADED_BATCHES)
  await upload(collector.url, Math.ceil(batches / copies), batchMaker(), CONNECTIONS)
  await collector.stop()
  const database = await DuckDBInstance.create(join(collector.data, 'phasewire.duckdb'))
  const connection = await database.connect()
  await connection.run('CREATE TEMP TABLE uploaded AS FROM requests')
  for (let copy = 1; copy < copies; copy++) await connection.run('INSERT INTO requests FROM uploaded')
  connection.closeSync()
  database.closeSync()
  await collector.start()
}

async function benchRouteTable(collector, batches, rounds) {
  await fill(collector, batches)
  return withCopy(collector, async (connection, fileBytes) => {
    const ours = () => collector.query('/api/routes')
    const bare = async () => (await connection.runAndReadAll(bareSql())).getRowObjectsJS()
    deepStrictEqual(
      (await ours()).routes.map(({ route, count, p50Ms, p95Ms, p99Ms }) => [
        route,
        count,
        p50Ms,
        p95Ms,
        p99Ms,
      ]),
      (await bare()).map(({ route, count, percentiles }) => [route, count, ...percentiles]),
    )
    const spread = await interleave(rounds, { collector: () => secondsOf(ours), bare: () => secondsOf(bare) })
    return {
      records: batches * BATCH_SIZE,
      bytesPerRecord: fileBytes / (batches * BATCH_SIZE),
      seconds: spread((sample) => sample.collector),
      bareSeconds: spread((sample) => sample.bare),
      timesItsTime: spread((sample) => sample.collector / sample.bare),
    }
  })
}

/** Ingest against a bare DuckDB appender, and the route table over `records` against bare SQL. */
export default async function benchCollector({ records = 10_000_000, rounds = 5 } = {}) {
  async function run(bench, recordCount) {
    const collector = await spawnCollector()
    return bench(collector, Math.ceil(recordCount / BATCH_SIZE), rounds).finally(collector.close)
  }
  return {
    ingest: await run(benchIngest, Math.min(records, 100_000)),
    routeTable: await run(benchRouteTable, records),
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [records, rounds] = process.argv.slice(2).map(Number)
  const { ingest, routeTable } = await benchCollector({ records, rounds })
  const show = ({ median, min, max }, digits = 2) =>
    `${median.toFixed(digits)} (${min.toFixed(digits)} to ${max.toFixed(digits)})`
  const share = (side) =>
    `${show(side.shareOfItsRate)} of its ${side.recordsPerSecond.median.toFixed(0)} a second`
  console.log(`Ingest over HTTP: ${show(ingest.recordsPerSecond, 0)} records a second
  against an appender flushed each batch: ${share(ingest.appenderFlushedEachBatch)}
  against an appender flushed once: ${share(ingest.appenderFlushedOnce)}
Route table over ${routeTable.records} records: ${show(routeTable.seconds)} s
  against the bare SQL: ${show(routeTable.timesItsTime)} times its ${routeTable.bareSeconds.median.toFixed(2)} s
On disk: ${routeTable.bytesPerRecord.toFixed(1)} bytes a record`)
}
