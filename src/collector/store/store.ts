import type { FileHandle } from 'node:fs/promises'
import type { TableName } from './schema.js'
import type { Condition, Dialect, QuantileQuery, Query } from './sql.js'

export type Cell = string | number | null

/** Rows of one table, by column. A lone cell holds for every row, and a column left out is absent. */
export interface Rows {
  count: number
  columns: Record<string, Cell[] | Cell>
}

export function cellAt({ columns }: Rows, name: string, row: number): Cell {
  const column = columns[name] ?? null
  return Array.isArray(column) ? (column[row] ?? null) : column
}

/** When a batch came, and what must be added to its times. */
export interface Arrival {
  time: number
  clockOffsetMs: number
}

export interface Upload {
  id: string
  arrival: Arrival
  /** The same arrival always gives the same rows. */
  toRows(arrival: Arrival): Partial<Record<TableName, Rows>>
}

/** An `append` that stored some of its uploads and not others, as when one shard is down. */
export class PartialAppendError extends Error {
  constructor(
    /** Of the ids that are stored now, those that were not before. */
    readonly added: Set<string>,
    /** Why each of the others failed. */
    readonly failures: Map<string, unknown>,
  ) {
    super(`${failures.size} of the batches could not be stored`)
  }
}

export interface SampleOrder {
  buildId: number
  where: Condition[]
  /** Of each route and release, about this many are kept. */
  callsAnHour: number
}

/** All that the collector needs of a database. */
export interface Store {
  dialect: Dialect
  /** Under load, the least time from the start of one `append` to the next. */
  appendIntervalMs: number
  /** This long after a batch arrived at any other collector, its rows are visible here, or its write has failed. */
  settleMs: number
  /**
   * Resolves once every upload is stored, with the ids that were not stored before. Calls never overlap, the
   * ids of one call differ, and an upload that is appended again after any failure still counts once.
   * If only some are stored, it rejects with a `PartialAppendError`.
   */
  append(uploads: Upload[]): Promise<Set<string>>
  /** Stores rows of the collector's own, which come from no upload. */
  insert(table: TableName, rows: Rows): Promise<void>
  /** Copies some of the calls into `request_samples`. A store that keeps its records by route has no need to. */
  keepSample?(order: SampleOrder): Promise<void>
  /** For a store that only this process writes: a number that changes once anything but an upload has written. */
  edition?(): number
  select<Row>(query: Query): Promise<Row[]>
  /** For large results that hold only numbers: one array for each group and value, with NULL as NaN. */
  selectNumbers<Name extends string>(query: Query): Promise<Record<Name, Float64Array>>
  /** Each row holds the groups, and for each measure its quantiles in the order of its levels. */
  selectQuantiles<Row>(query: QuantileQuery): Promise<Row[]>
  /** Removes rows older than this time. A store may keep them for up to a day longer. */
  expire(table: TableName, before: number): Promise<void>
  /** Removes the rows that meet all of these conditions, and resolves once no query sees them. */
  remove(table: TableName, where: Condition[]): Promise<void>
  /** Empties the rows of `batches` that meet these conditions, all but their ids and times. Their service is then ''. */
  blankBatches(where: Condition[]): Promise<void>
  /** For a store that is one file: a copy of it as of one moment, which is gone once it is closed. */
  snapshot?: () => Promise<FileHandle>
  /** Rejects if the store cannot be reached. */
  ping(): Promise<void>
  close(): Promise<void>
}
