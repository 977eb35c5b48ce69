import { mkdirSync } from 'node:fs'
import { join, resolve } from 'node:path'
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api'
import { messageOf } from '../refusal.js'
import { loadPeer } from './peer.js'
import { type Migration, migrate, NewerStoreError, type SchemaEditor } from './schema.js'

const TYPES = { text: "VARCHAR DEFAULT ''", number: 'DOUBLE', integer: 'BIGINT' }

/** Opens the database of a data folder, or one in memory, and brings its schema up to date. */
export async function openDatabase(
  folder: string | undefined,
  migrations: readonly Migration[],
): Promise<DuckDBInstance> {
  const { DuckDBInstance } = await loadPeer('@duckdb/node-api', () => import('@duckdb/node-api'))
  let database: DuckDBInstance | undefined
  let connection: DuckDBConnection | undefined
  try {
    if (folder) mkdirSync(folder, { recursive: true, mode: 0o700 })
    database = await DuckDBInstance.create(folder ? join(resolve(folder), 'phasewire.duckdb') : ':memory:', {
      autoinstall_known_extensions: 'false',
    })
    connection = await database.connect()
    await connection.run('SET enable_external_access = false')
    await migrate(schemaEditor(connection), `the data folder ${folder}`, migrations)
    connection.closeSync()
    return database
  } catch (error) {
    connection?.closeSync()
    database?.closeSync()
    throw error instanceof NewerStoreError ? error : explain(error, folder)
  }
}

/** Puts DuckDB's faults in the operator's terms. */
export function explain(cause: unknown, folder = 'in memory'): Error {
  const message = messageOf(cause)
  if (/Could not set lock|used by another process/i.test(message)) {
    const holder = /PID \d+/.exec(message)?.[0] ?? 'another process'
    return new Error(`the data folder ${folder} is locked by ${holder}. Stop it, or choose another --data.`)
  }
  if (/No space left|quota exceeded|File too large|not enough space/i.test(message)) {
    return new Error(
      `the disk of the data folder ${folder} is full. Free some space, or lower --retention-days. (${message})`,
    )
  }
  return new Error(`the data folder ${folder} cannot be used: ${message}`, { cause })
}

function schemaEditor(connection: DuckDBConnection): SchemaEditor {
  return {
    async readVersion() {
      const result = await connection.runAndReadAll(
        'CREATE TABLE IF NOT EXISTS schema_version (version INTEGER); SELECT max(version) FROM schema_version',
      )
      return Number(result.getRows()[0]?.[0])
    },
    async writeVersion(version) {
      await connection.run(`INSERT INTO schema_version VALUES (${version}); CHECKPOINT`)
    },
    async ensureTable(name, columns) {
      const definitions = Object.entries(columns).map(([column, type]) => `${column} ${TYPES[type]}`)
      const key = name === 'batches' ? ', PRIMARY KEY (batchId)' : ''
      await connection.run(`CREATE TABLE IF NOT EXISTS ${name} (${definitions.join(', ')}${key})`)
      const existing = (await connection.run(`FROM ${name} LIMIT 0`)).columnCount
      for (const definition of definitions.slice(existing)) {
        await connection.run(`ALTER TABLE ${name} ADD COLUMN ${definition}`)
      }
    },
  }
}
