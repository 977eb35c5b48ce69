import type { TallyTable, UploadTable } from '../store/schema.js'
import type { Condition, Expressions } from '../store/sql.js'
import type { Store } from '../store/store.js'
import type { Coverage } from './coverage.js'
import type { Build } from './ledger.js'

/** A figure that can be worked out for parts of the records, and then for the whole from those. */
export interface Total {
  /** The aggregate over records. */
  sql: string
  /** What one record gives, where merging that is as quick as `sql`. */
  ofRecord?: string
  /** `latest` goes by the total named `recency`. */
  merge: 'sum' | 'min' | 'max' | 'latest'
  isText?: true
  /** For a total that is not stored, the key that it is worked out from. */
  ofKey?: string
}

export const totalOf = (merge: 'sum' | 'min' | 'max', ofRecord: string): Total => ({
  sql: `${merge}(${ofRecord})`,
  ofRecord,
  merge,
})

export const RECORDS: Total = { sql: 'count(*)', ofRecord: '1', merge: 'sum' }

export interface HistogramRule {
  bucket: string
  when?: string
  /** What a record adds. With several, each bucket is a run of as many. */
  amounts: string[]
}

/** What is kept of one table's records. Totals and histograms are named as their columns in `table`. */
export interface Kind<TotalName extends string = string> {
  name: string
  source: UploadTable
  table: TallyTable
  /** The columns that tell tallies apart, each with its SQL over records. */
  keys: Expressions
  only?: Condition[]
  totals: Record<TotalName | 'records', Total>
  /** One with `ofTally` is made only when tallies are merged: by that SQL, from each one's totals. */
  histograms?: Record<string, HistogramRule | { ofTally: string }>
  /** Where a build's tallies are read, if not from its own `table` and `name` as they stand. */
  storedIn?(build: Build): Shelf
}

export interface Shelf {
  table: TallyTable
  /** Of the kinds. */
  names: string[]
  /** SQL for the keys that are not plain columns there. */
  keys?: Expressions
}

/** Some records, of which a part may be read from tallies. `where` must then ask only about keys. */
export interface Selection<TotalName extends string = string> {
  store: Store
  kind: Kind<TotalName>
  coverage: Coverage
  where: Condition[]
}
