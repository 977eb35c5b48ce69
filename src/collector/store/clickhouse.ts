import { groupBy } from '../../base/group-by.js'
import { createAppender, SETTLE_MS } from './clickhouse-append.js'
import { type Cluster, createCluster } from './clickhouse-cluster.js'
import { admitMembers } from './clickhouse-members.js'
import { connectNodes, quote } from './clickhouse-node.js'
import { createRemover, NO_PLACEHOLDERS } from './clickhouse-remove.js'
import { allEnded, byDay, jsonRows } from './clickhouse-rows.js'
import type { Shard } from './clickhouse-shard.js'
import { parseClickHouseUrl } from './clickhouse-url.js'
import { createReadLanes } from './read-lanes.js'
import { MIGRATIONS, type TableName, tablesOf } from './schema.js'
import {
  BLANK_BATCH,
  type Condition,
  type Dialect,
  inner,
  justBelow,
  type Measure,
  type Query,
  resultNames,
  resultRow,
  selectSql,
  whereSql,
} from './sql.js'
import type { Store } from './store.js'

/** Well under a node's connections, since a commit needs one for each table. */
const READ_LANES = 8

/** The shared store. A collector holds nothing of its own, so any number of them can use one cluster. */
export async function openClickHouseStore(
  url: string,
  warn: (message: string) => void,
  migrations = MIGRATIONS,
): Promise<Store> {
  const target = parseClickHouseUrl(url)
  const nodes = await connectNodes(target)
  const close = async () => void (await Promise.all(nodes.map((node) => node.close())))
  const members = await admitMembers(nodes, target, migrations, warn).catch(async (error) => {
    await close()
    throw error
  })
  const cluster = createCluster(members, target)
  const tables = tablesOf(migrations)
  const expiredBefore = new Map<TableName, number>()
  const appender = createAppender(cluster, tables, expiredBefore)
  const remover = createRemover(cluster, target)
  const lanes = createReadLanes(READ_LANES)
  const dialect: Dialect = {
    quote,
    hasShards: true,
    table: (name, where) => tableSql(cluster, name, where),
    extract: (expression, pattern) => `extract(${expression}, ${quote(pattern)})`,
    digits: (expression) => `toString(toInt64(${expression}))`,
    joined: (expression) => `arrayStringConcat(groupArray(${expression}), ',')`,
    longList: (numbers) => `(${numbers.join(', ')})`,
    spread: (expressions) => `arrayJoin([${expressions.join(', ')}])`,
    hash: (...expressions) => `bitShiftRight(cityHash64(${expressions.join(', ')}), 12)`,
  }

  const select = async <Row>(query: Query) =>
    (await cluster.query<object>([...new Set(sourcesOf(query))], selectSql(dialect, query))).map(
      resultRow<Row>,
    )

  const read = <Row>(query: Query) => lanes.run(() => select<Row>(query))

  return {
    dialect,
    // Each insert makes a part on disk, and ClickHouse refuses parts that come faster than it can merge them.
    appendIntervalMs: 500,
    settleMs: SETTLE_MS,
    append: appender.append,
    async insert(table, rows) {
      const byId = groupBy(jsonRows(tables.get(table) ?? {}, rows), ({ batchId }) => `${batchId ?? ''}`)
      if (!byId.size) return
      const homes = await cluster.place([...byId.keys()])
      const writes = [...groupBy([...byId], ([id]) => homes.get(id) as Shard)].map(
        async ([shard, groups]) => {
          for (const day of byDay(groups.flatMap(([, some]) => some))) await shard.insert(table, day)
        },
      )
      await allEnded(writes)
    },
    select: read,
    async selectNumbers<Name extends string>(query: Query) {
      const names = resultNames(query)
      // One row of arrays is a fraction of the JSON that many rows are. JSON writes NaN as null.
      const arrays = names.map((name) => [name, `groupArray(ifNull(toFloat64(${inner(name)}), nan))`])
      const [row] = await read<Record<string, (number | null)[]>>({
        from: query,
        values: Object.fromEntries(arrays),
      })
      const columns = names.map((name) => [
        name,
        Float64Array.from(row?.[name] ?? [], (cell) => cell ?? Number.NaN),
      ])
      return Object.fromEntries(columns) as Record<Name, Float64Array>
    },
    selectQuantiles({ weight, measures, ...query }) {
      const values = Object.entries(measures).map(([name, measure]) => [name, quantileSql(measure, weight)])
      return read({ ...query, values: Object.fromEntries(values) })
    },
    expire(table, before) {
      expiredBefore.set(table, before)
      return remover.expire(table, before)
    },
    remove: (table, where) => remover.mutate(table, 'DELETE', whereSql(dialect, where)),
    blankBatches: (where) => remover.mutate('batches', `UPDATE ${BLANK_BATCH}`, whereSql(dialect, where)),
    ping: async () =>
      void (await select({ from: 'batches', where: [['batchId', '=', '']], values: { found: 'count()' } })),
    close,
  }
}

const sourcesOf = ({ from }: Query): TableName[] =>
  typeof from === 'string' ? [from] : [from].flat().flatMap(sourcesOf)

/** FINAL must merge all rows that it is given, so those that cannot matter are dropped before it. */
function tableSql(cluster: Cluster, name: TableName, where: Condition[] = []): string {
  // Two collectors that get one batch at once write twins with different times. FINAL must still see both.
  const recent = where
    .filter((condition) => Array.isArray(condition))
    .filter(([expression, operator]) => expression === 'storedAt' && operator === '>=')
    .map(([, , from]) => `storedAt >= ${Number(from) - SETTLE_MS}`)
  const filters = [...recent, ...(cluster.hasReplicas ? [NO_PLACEHOLDERS] : [])]
  return `${cluster.table(name)} FINAL${filters.length ? ` PREWHERE ${filters.join(' AND ')}` : ''}`
}

/** Weights must be whole numbers here, so they are counted in thousandths. */
function quantileSql({ value, when = '1', levels }: Measure, weight: string): string {
  const thousandths = `toUInt64(round(ifNull(${weight}, 1) * 1000))`
  return `quantilesExactWeightedIf(${levels.map(justBelow).join(', ')})(ifNull(${value}, 0), ${thousandths}, ifNull(${when}, 0) = 1)`
}
