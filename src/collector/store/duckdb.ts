import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api'
import { planMemory } from '../memory.js'
import { messageOf } from '../refusal.js'
import { appendUploads, createAppendRows } from './duckdb-append.js'
import { takeSnapshot } from './duckdb-backup.js'
import { explain, openDatabase } from './duckdb-file.js'
import { loadBatchIds } from './duckdb-ids.js'
import { readNumbers, readRows } from './duckdb-read.js'
import { sampleSql } from './duckdb-sample.js'
import { DUCKDB, quantileSql } from './duckdb-sql.js'
import { createReadLanes } from './read-lanes.js'
import { MIGRATIONS, tablesOf } from './schema.js'
import { BLANK_BATCH, selectSql, whereSql } from './sql.js'
import type { Store } from './store.js'

/** Each statement holds one of Node's four pool threads. The others stay free for commits and files. */
const READ_LANES = 2

/** The embedded store: one process, one file. */
export async function openDuckDbStore(
  folder?: string,
  migrations = MIGRATIONS,
  memoryBytes = planMemory().storeBytes,
): Promise<Store> {
  const appendRows = createAppendRows(tablesOf(migrations))
  const running = new Set<Promise<unknown>>()
  const queryLanes = createReadLanes(READ_LANES)
  const idleReaders: DuckDBConnection[] = []
  let copying: DuckDBConnection | undefined
  let opening: Promise<DuckDBInstance> | undefined

  /** DuckDB gives up a database whose checkpoint failed, as on a full disk. Opening it again replays its log. */
  function open(previous?: DuckDBInstance): Promise<DuckDBInstance> {
    const attempt = Promise.allSettled(running).then(() => {
      closeDatabase(previous)
      return openDatabase(folder, migrations, memoryBytes)
    })
    attempt.catch(() => {
      opening = undefined
    })
    return attempt
  }

  async function withDatabase<Result>(work: (database: DuckDBInstance) => Promise<Result>) {
    opening ??= open()
    const current = opening
    const database = await current
    const task = work(database)
    running.add(task)
    try {
      return await task
    } catch (error) {
      if (/FATAL Error|invalidated/.test(messageOf(error)) && opening === current) opening = open(database)
      throw explain(error, folder)
    } finally {
      running.delete(task)
    }
  }

  const withConnection = <Result>(work: (connection: DuckDBConnection) => Promise<Result>) =>
    withDatabase(async (database) => {
      const connection = await database.connect()
      // Closing a connection rolls back the transaction that a fault left open.
      return work(connection).finally(() => connection.closeSync())
    })

  /** A read leaves nothing open, so it may keep its connection. Making one costs as much as a small query. */
  const read = <Result>(work: (connection: DuckDBConnection) => Promise<Result>) =>
    queryLanes.run(() =>
      withDatabase(async (database) => {
        const connection = idleReaders.pop() ?? (await database.connect())
        return work(connection).finally(() => idleReaders.push(connection))
      }),
    )

  function closeDatabase(database?: DuckDBInstance): void {
    for (const connection of idleReaders.splice(0)) connection.closeSync()
    database?.closeSync()
  }

  function snapshot(folder: string) {
    return withConnection((connection) => {
      copying = connection
      return takeSnapshot(connection, folder).finally(() => {
        copying = undefined
      })
    })
  }

  let edition = 0
  const edit = (work: (connection: DuckDBConnection) => Promise<unknown>) =>
    withConnection(async (connection) => void (await work(connection))).finally(() => edition++)
  const run = (sql: string) => edit((connection) => connection.run(sql))
  const ids = await withConnection(loadBatchIds)
  return {
    dialect: DUCKDB,
    appendIntervalMs: 0,
    settleMs: 0,
    append: (uploads) => withConnection((connection) => appendUploads(connection, appendRows, ids, uploads)),
    select: (query) => read((connection) => readRows(connection, selectSql(DUCKDB, query))),
    edition: () => edition,
    insert: (table, rows) => edit((connection) => appendRows(connection, table, [rows])),
    keepSample: (order) => run(sampleSql(order)),
    selectNumbers: (query) => read((connection) => readNumbers(connection, query)),
    selectQuantiles: (query) => read((connection) => readRows(connection, quantileSql(query))),
    async expire(table, before) {
      await run(`DELETE FROM ${table} WHERE time < ${before}`)
      if (table === 'batches') ids.expire(before)
    },
    remove: (table, where) => run(`DELETE FROM ${table} WHERE ${whereSql(DUCKDB, where)}`),
    blankBatches: (where) => run(`UPDATE batches SET ${BLANK_BATCH} WHERE ${whereSql(DUCKDB, where)}`),
    snapshot: folder ? () => snapshot(folder) : undefined,
    ping: () => withConnection(async (connection) => void (await connection.run('SELECT 1'))),
    async close() {
      // Nobody is left to take the copy, and a large store's would hold up the exit for minutes.
      copying?.interrupt()
      await Promise.allSettled([queryLanes.drained(), ...running])
      const database = await opening?.catch(() => undefined)
      opening = Promise.reject(new Error('the store is closed'))
      opening.catch(() => {})
      closeDatabase(database)
    },
  }
}
