import type { Batch } from './batch.js'
import type { TelemetryRecord } from './records.js'

export const FORMAT_VERSION = 1
export const BATCHES_PATH = '/v1/batches'

/** One cell a record. `null`, like a cell past the end, means that the record lacks the field. */
export type Cells = (number | null)[]

/** Plain numbers, or indexes into the column's distinct values. */
export type Column = Cells | { values: unknown[]; indexes: Cells }

/** A batch as JSON, in version 1 of the format that docs/wire-format.md describes. */
export interface WireBatch extends Omit<Batch, 'records'> {
  version: number
  /** By field name; `phases.waitMs` is the key `waitMs` of the field `phases`. `time` holds differences. */
  columns: Record<string, Column>
}

export function encodeBatch({ records, ...envelope }: Batch): string {
  const cellsByName = new Map<string, unknown[]>()
  let previousTime = 0
  records.forEach((record, row) => {
    const put = (name: string, value: unknown) => {
      if (value === undefined) return
      const cells = cellsByName.get(name) ?? []
      if (!cells.length) cellsByName.set(name, cells)
      cells[row] = value
    }
    for (const [name, value] of Object.entries(record)) {
      if (typeof value === 'object' && !Array.isArray(value)) {
        for (const key in value) put(`${name}.${key}`, value[key])
      } else put(name, name === 'time' ? value - previousTime : value)
    }
    previousTime = record.time
  })

  const columns: WireBatch['columns'] = {}
  for (const [name, cells] of cellsByName) columns[name] = toColumn(cells)
  return JSON.stringify({ version: FORMAT_VERSION, ...envelope, columns } satisfies WireBatch)
}

/** The array methods skip the holes that absent fields leave, and JSON writes those as `null`. */
function toColumn(cells: unknown[]): Column {
  if (cells.every((cell) => typeof cell === 'number')) return cells
  const values = new Map<unknown, number>()
  const indexes = cells.map((cell) => values.get(cell) ?? values.set(cell, values.size).size - 1)
  return { values: [...values.keys()], indexes }
}

/** The inverse of `encodeBatch`. It trusts its input: validate what came over a network first. */
export function expandBatch({ version: _, columns, ...envelope }: WireBatch): Batch {
  const rows: Record<string, unknown>[] = []
  for (const [name, column] of Object.entries(columns)) {
    const [field = '', key] = name.split(/\.(.*)/s)
    const isPlain = Array.isArray(column)
    let time = 0
    for (const [index, cell] of (isPlain ? column : column.indexes).entries()) {
      if (cell === null) continue
      time += cell
      const value = name === 'time' ? time : isPlain ? cell : column.values[cell]
      rows[index] ??= {}
      rows[index][field] = key === undefined ? value : { ...(rows[index][field] as object), [key]: value }
    }
  }
  return { ...envelope, records: rows as unknown as TelemetryRecord[] }
}
