import { groupBy } from '../../base/group-by.js'
import type { Expressions } from '../store/sql.js'
import { type AddWeight, type Histogram, readHistogram } from './histogram.js'
import type { HistogramRule, Selection } from './kind.js'
import { recordSources } from './sources.js'
import { type Ask, asPart, byName, fromPart, spelled, totalsQuery } from './tally.js'

export interface WithHistograms {
  histogram(name: string): Histogram
}

/** Like `selectTotals`, with these histograms of each group too. */
export async function selectTallies<Row>(
  selection: Selection,
  ask: Ask<string>,
  names: readonly string[],
): Promise<(Row & WithHistograms)[]> {
  const rules = names.flatMap((name) => {
    const rule = selection.kind.histograms?.[name]
    return rule && 'amounts' in rule ? { ...rule, name } : []
  })
  const alike = [...groupBy(rules, ({ amounts }) => amounts.join()).values()]
  const [rows, ...ofRecords] = await Promise.all([
    selection.store.select<Row & WithHistograms>(totalsQuery(selection, ask, names)),
    ...alike.map((own) => bucketsOfRecords(selection, ask.groups ?? {}, own)),
  ])
  const adders = new Map(ofRecords.flat())
  function histogram(this: Record<string, string | number>, name: string) {
    return readHistogram(`${this[name] ?? ''}`, (add) => adders.get(name)?.(Number(this.id), add))
  }
  for (const row of rows) row.histogram = histogram
  return rows
}

type NamedRule = HistogramRule & { name: string }
type AddBuckets = (groupId: number, add: AddWeight) => void

/**
 * Counts the records that no tally stands for, in one pass for all these histograms, which have the same amounts.
 * Gives for each the way to add the buckets of one group.
 */
async function bucketsOfRecords(
  selection: Selection,
  groups: Expressions,
  rules: [NamedRule, ...NamedRule[]],
): Promise<[string, AddBuckets][]> {
  const { kind, store } = selection
  const sources = recordSources(selection)
  if (!sources.length) return []

  const { hash, spread, hasShards } = store.dialect
  const id = hash('0', ...Object.values(spelled(groups, kind.keys)))
  const amounts = Object.fromEntries(rules[0].amounts.map((sql, index) => [`amount${index}`, sql]))
  const names = Object.keys(amounts)
  // A cell tells the histogram as well as the bucket.
  const cellSqls = rules.map(({ bucket, when = '1 = 1' }, index) => {
    return `CASE WHEN ${when} THEN (${bucket}) * ${rules.length} + ${index} ELSE -1 END`
  })
  const sumsOf = (sqlOf: (name: string) => string | undefined) =>
    byName(names, (name) => `sum(${sqlOf(name)})`)
  const cell = rules.length > 1 ? spread(cellSqls) : `${cellSqls[0]}`
  const parts = sources.map((source) =>
    hasShards
      ? { ...source, groups: asPart({ id, cell }), values: asPart(sumsOf((name) => amounts[name])) }
      : { ...source, values: asPart({ id, cell, ...amounts }) },
  )
  const result = await store.selectNumbers({
    from: parts,
    where: [[fromPart('cell'), '>=', 0]],
    groups: byName(['id', 'cell'], fromPart),
    values: sumsOf(fromPart),
  })
  const columns = names.map((name) => result[name] as Float64Array)
  const [ids, cells] = [result.id, result.cell] as [Float64Array, Float64Array]

  // There can be millions of rows, so each points to the one before it of its group, and no lists are made.
  const lastRows = rules.map(() => new Map<number, number>())
  const earlierRows = new Int32Array(ids.length)
  for (let row = 0; row < ids.length; row++) {
    const ofRule = lastRows[((cells[row] as number) | 0) % rules.length] as Map<number, number>
    earlierRows[row] = ofRule.get(ids[row] as number) ?? -1
    ofRule.set(ids[row] as number, row)
  }
  return rules.map(({ name }, index) => [
    name,
    (groupId, add) => {
      for (let row = lastRows[index]?.get(groupId) ?? -1; row >= 0; row = earlierRows[row] as number) {
        const bucket = ((cells[row] as number) - index) / rules.length
        for (let place = 0; place < columns.length; place++)
          add(bucket * columns.length + place, columns[place]?.[row] ?? 0)
      }
    },
  ])
}
