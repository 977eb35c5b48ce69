import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { CLICKHOUSE_PASSWORD, clickHouseShards } from '../collector/servers.js'
import { spawnCollector } from '../support/collector.js'
import { findProgram } from '../support/programs.js'
import { batchMaker, upload } from './collector-load.js'

// Prints the figures behind the sizing in docs/deployment.md. Usage: collector-sizing.js [RECORDS], on Linux.
const records = Number(process.argv[2] ?? 1_000_000)

/** Pages send small batches, and those cost more for each record than full ones. */
const BATCH_SIZE = 20
const CONNECTIONS = 300

function processorMicroseconds(pids) {
  const ticks = pids.flatMap((pid) =>
    readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13),
  )
  return ticks.reduce((sum, count) => sum + count * 10_000, 0)
}

/** Processor time, unlike a rate, does not depend on how many cores the load and the stores have to share. */
async function costsOf(collector, storePids, work) {
  const read = () => [[collector.pid], storePids].map(processorMicroseconds)
  const before = read()
  await work()
  const [own, store] = read().map((after, index) => ((after - before[index]) / records).toFixed(2))
  return `${own} µs a record in the collector, ${store} in ClickHouse`
}

async function measure(name, args, storePids, bytesOnDisk) {
  const collector = await spawnCollector({ args })
  try {
    const fill = () => upload(collector.url, records / BATCH_SIZE, batchMaker(BATCH_SIZE), CONNECTIONS)
    console.log(`${name}, ingest: ${await costsOf(collector, storePids, fill)}`)
    console.log(`${name}, disk: ${((await bytesOnDisk(collector)) / records).toFixed(0)} bytes a record`)
    console.log(
      `${name}, route table: ${await costsOf(collector, storePids, () => collector.query('/api/routes'))}`,
    )
  } finally {
    await collector.close()
  }
}

await measure('DuckDB', [], [], async (collector) => {
  await collector.restart()
  return statSync(join(collector.data, 'phasewire.duckdb')).size
})

const folder = mkdtempSync(join(tmpdir(), 'phasewire-sizing-'))
const shards = await clickHouseShards(findProgram('clickhouse-server'), folder)
try {
  await Promise.all(shards.map((shard) => shard.start()))
  const hosts = shards.map(({ host }) => host)
  const store = `clickhouse://default:${encodeURIComponent(CLICKHOUSE_PASSWORD)}@${hosts}?cluster=shards`
  await measure(
    'ClickHouse',
    ['--store', store],
    shards.map((shard) => shard.pid()),
    async () => {
      const sizes = await Promise.all(
        shards.map((shard) => shard.sql('SELECT sum(bytes_on_disk) FROM system.parts WHERE active')),
      )
      return sizes.reduce((sum, size) => sum + Number(size), 0)
    },
  )
} finally {
  await Promise.all(shards.map((shard) => shard.kill()))
  rmSync(folder, { recursive: true })
}
