import { FINEST_SCALE, forEachBucket } from '../../metrics/histogram.js'
import { malformed } from '../refusal.js'
import { type Cell, cellAt, type Rows } from '../store/store.js'
import type { ColumnReader } from './columns.js'
import { bucketList, scale } from './fields.js'

const COPIED = ['time', 'meter', 'name', 'tags']

/**
 * One row for each filled bucket of each histogram, so that a store merges histograms with a plain sum.
 * `metric` is the bucket's row in `metrics`.
 */
export function readBuckets(reader: ColumnReader, rows: number[], metrics: Rows, rowBytes: number): Rows {
  const scales = reader.read('scale', scale, rows)
  const sides = [
    { sign: 1, lists: reader.read('positive', bucketList, rows) },
    { sign: -1, lists: reader.read('negative', bucketList, rows) },
  ]
  const names = [...COPIED, 'metric', 'scale', 'sign', 'bucket', 'count']
  const columns = names.map((): Cell[] => [])

  rows.forEach((row, metric) => {
    const cell = (name: string) => cellAt(metrics, name, metric)
    if (cell('type') === 'counter' && Number(cell('value')) < 0) {
      throw malformed(`columns.value[${row}]`, 'at least 0 for a counter')
    }
    if (cell('type') !== 'histogram') return
    const copied = COPIED.map(cell)
    const bytes = rowBytes + copied.join('').length
    const ownScale = scales?.[metric] ?? FINEST_SCALE
    let total = Number(cell('zeroCount'))
    for (const { sign, lists } of sides) {
      forEachBucket(lists?.[metric] ?? [], (bucket, count) => {
        reader.charge(bytes)
        total += count
        // Finer buckets would only be merged away by every query.
        const excess = Math.max(0, ownScale - FINEST_SCALE)
        const cells = [...copied, metric, ownScale - excess, sign, bucket >> excess, count]
        for (const [position, value] of cells.entries()) columns[position]?.push(value)
      })
    }
    if (cell('count') !== total) throw malformed(`columns.count[${row}]`, 'the sum of all bucket counts')
  })
  return {
    count: columns[0]?.length ?? 0,
    columns: Object.fromEntries(names.map((name, position) => [name, columns[position] ?? []])),
  }
}
