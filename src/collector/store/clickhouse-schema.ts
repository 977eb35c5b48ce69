import type { ClickHouseNode } from './clickhouse-node.js'
import type { ClickHouseTarget } from './clickhouse-url.js'
import type { SchemaEditor, TableName } from './schema.js'

const TYPES = { text: 'String', number: 'Nullable(Float64)', integer: 'Int64' }

/** Days are counted by hand, so that neither the server's time zone nor its version changes a partition. */
const PARTITION = 'intDiv(time, 86400000)'

/** Every key ends in the row's identity, so the rows of a resent batch replace their twins. */
function sortKey(table: TableName): string {
  // These two carry the time of arrival, on which collectors that get one batch at once do not agree.
  if (table === 'batches' || table === 'drops') return 'batchId, rowIndex'
  const leading = { requests: 'dependency, route, ', metrics: 'meter, name, ', buckets: 'meter, name, ' }
  return `service, ${leading[table as keyof typeof leading] ?? ''}time, batchId, rowIndex`
}

/** The table that holds a node's own rows. In a cluster, `NAME_all` spans the shards. */
export const localTable = ({ database }: ClickHouseTarget, name: string) => `\`${database}\`.${name}`

export const wholeTable = (target: ClickHouseTarget, name: TableName) =>
  localTable(target, target.cluster ? `${name}_all` : name)

/** Edits one node by itself. `ON CLUSTER` would do all at once, but only with ZooKeeper or Keeper. */
export function schemaEditor(node: ClickHouseNode, target: ClickHouseTarget): SchemaEditor {
  const { database, cluster } = target
  const versions = localTable(target, 'schema_version')

  async function ensure(name: string, definitions: Map<string, string>, engine: string) {
    const table = localTable(target, name)
    await node.command(
      `CREATE TABLE IF NOT EXISTS ${table} (${[...definitions.values()].join(', ')}) ENGINE = ${engine}`,
    )
    const describe = async () =>
      (await node.query<{ name: string }>(`DESCRIBE TABLE ${table}`)).map((column) => column.name)
    const existing = await describe()
    for (const [column, definition] of definitions) {
      if (existing.includes(column)) continue
      // Another collector may be migrating too, and old servers have no ADD COLUMN IF NOT EXISTS.
      await node.command(`ALTER TABLE ${table} ADD COLUMN ${definition}`).catch(async (error) => {
        if (!(await describe()).includes(column)) throw error
      })
    }
  }

  return {
    async readVersion() {
      if (
        cluster &&
        !(await node.query(`SELECT 1 FROM system.clusters WHERE cluster = '${cluster}'`)).length
      ) {
        throw new Error(`ClickHouse at ${node.address} has no cluster "${cluster}" in its remote_servers`)
      }
      if (!(await node.query(`SELECT 1 FROM system.databases WHERE name = '${database}'`)).length) {
        await node.command(`CREATE DATABASE IF NOT EXISTS \`${database}\``)
      }
      await node.command(
        `CREATE TABLE IF NOT EXISTS ${versions} (version UInt32, cluster String) ENGINE = MergeTree() ORDER BY version`,
      )
      // A single node that joins a cluster counts as new, and so gains the tables that span the shards.
      const rows = await node.query<{ version: number; cluster: string }>(
        `SELECT version, cluster FROM ${versions}`,
      )
      const isPrepared = !cluster || rows.some((row) => row.cluster === cluster)
      return isPrepared ? Math.max(0, ...rows.map(({ version }) => version)) : 0
    },
    writeVersion: (version) => node.insert(versions, [{ version, cluster: cluster ?? '' }]),
    async ensureTable(name, columns) {
      const definitions = new Map(
        Object.entries(columns).map(([column, type]) => [column, `${column} ${TYPES[type]}`]),
      )
      // Ids are looked up one by one, which a finer index makes cheaper.
      const granularity = name === 'batches' ? ' SETTINGS index_granularity = 256' : ''
      await ensure(
        name,
        definitions,
        `ReplacingMergeTree() PARTITION BY ${PARTITION} ORDER BY (${sortKey(name)})${granularity}`,
      )
      if (cluster) {
        await ensure(
          `${name}_all`,
          definitions,
          `Distributed('${cluster}', '${database}', '${name}', sipHash64(batchId))`,
        )
      }
    },
  }
}
