import type { DuckDBConnection } from '@duckdb/node-api'
import { loadBindings } from './duckdb-bindings.js'
import { DUCKDB } from './duckdb-sql.js'
import { outer, type Query, resultNames, selectSql } from './sql.js'

let bindings: ReturnType<typeof loadBindings> | undefined

/** Takes the prefix off each name, and makes numbers of big integers. */
export async function readRows<Row>(connection: DuckDBConnection, sql: string): Promise<Row[]> {
  const result = await connection.run(sql)
  const names = result.columnNames().map((name) => name.slice(outer('').length))
  const rows: Record<string, unknown>[] = []
  bindings ??= loadBindings()
  // The result is whole already. Its `fetchChunk` would go to another thread for each part.
  for (let index = 0; index < result.chunkCount; index++) {
    const chunk = result.getChunk(index)
    const own = Array.from({ length: chunk.rowCount }, (): Record<string, unknown> => ({}))
    for (const [position, name] of names.entries()) {
      const cells = chunk.convertColumnValues(position, bindings.api.JSDuckDBValueConverter)
      own.forEach((row, place) => {
        const cell = cells[place]
        row[name] = typeof cell === 'bigint' ? Number(cell) : cell
      })
    }
    rows.push(...own)
  }
  return rows as Row[]
}

/** Copies a result column by column, which is some ten times cheaper than making an object of each row. */
export async function readNumbers<Name extends string>(
  connection: DuckDBConnection,
  query: Query,
): Promise<Record<Name, Float64Array>> {
  const result = await connection.run(
    `SELECT coalesce(COLUMNS(*)::DOUBLE, 'NaN'::DOUBLE) FROM (${selectSql(DUCKDB, query)})`,
  )
  const columns = resultNames(query).map((name) => [name, new Float64Array(result.rowCount)] as const)
  bindings ??= loadBindings()
  const { native } = bindings
  let offset = 0
  for (let index = 0; index < result.chunkCount; index++) {
    const chunk = result.getChunk(index)
    const { rowCount } = chunk
    for (const [position, [, cells]] of columns.entries()) {
      const vector = native.data_chunk_get_vector(chunk.chunk, position)
      const bytes = native.vector_get_data(vector, rowCount * cells.BYTES_PER_ELEMENT)
      new Uint8Array(cells.buffer, offset * cells.BYTES_PER_ELEMENT).set(bytes)
    }
    offset += rowCount
  }
  return Object.fromEntries(columns) as Record<Name, Float64Array>
}
