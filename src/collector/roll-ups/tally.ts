import { type Condition, type Expressions, inner, type Query, resultNames } from '../store/sql.js'
import { EMPTY_HISTOGRAM } from './histogram.js'
import type { Kind, Selection, Total } from './kind.js'
import { recordSources, type TallySource, tallySources } from './sources.js'

export interface Ask<TotalName extends string> extends Pick<Query, 'limit'> {
  /** Each is the name of a key, or SQL over `time` and the keys that are plain columns. */
  groups?: Expressions
  totals: readonly (TotalName | 'records')[]
  largest?: TotalName | 'records'
}

export const narrowed = <Name extends string>(selection: Selection<Name>, ...more: Condition[]) => ({
  ...selection,
  where: [...selection.where, ...more],
})

export const usesTallies = ({ coverage }: Selection) => coverage.builds.length > 0

const mapValues = (expressions: Expressions, map: (sql: string, name: string) => string): Expressions =>
  Object.fromEntries(Object.entries(expressions).map(([name, sql]) => [name, map(sql, name)]))

export const byName = (names: readonly string[], sqlOf: (name: string) => string): Expressions =>
  Object.fromEntries(names.map((name) => [name, sqlOf(name)]))

export const plainKeys = (...names: string[]) => byName(names, (name) => name)

export const spelled = (groups: Expressions, keys: Expressions) =>
  mapValues(groups, (sql) => keys[sql] ?? sql)

/** ClickHouse cannot tell an inner result from an outer one of the same name. */
const ofPart = (name: string) => `part_${name}`
export const asPart = (expressions: Expressions) =>
  Object.fromEntries(Object.entries(expressions).map(([name, sql]) => [ofPart(name), sql]))
export const fromPart = (name: string) => inner(ofPart(name))

/** All rows of these queries, whose results are named by `asPart`. */
export const joinParts = (parts: Query[]): Query => ({
  from: parts,
  values: Object.fromEntries(
    resultNames(parts[0] as Query).map((name) => [name.slice(ofPart('').length), inner(name)]),
  ),
})

function histogramSql({ histograms }: Kind, name: string): string {
  const rule = histograms?.[name]
  return rule && 'ofTally' in rule ? rule.ofTally : name
}

/** Gives a row for each group, with its totals over the tallies and the records together. */
export function totalsQuery<Name extends string>(
  selection: Selection<Name>,
  { groups = {}, totals, largest, limit }: Ask<Name>,
  histograms: readonly string[] = [],
): Query {
  const { kind, store } = selection
  const { dialect } = store
  const totalOf = (name: string) => kind.totals[name as Name]
  const idOf = (own: Expressions) => histograms.length > 0 && { id: dialect.hash('0', ...Object.values(own)) }
  const ofRecords = spelled(groups, kind.keys)
  const sources = recordSources(selection)
  const [sole] = sources
  if (sole && sources.length === 1 && !usesTallies(selection)) {
    const values = { ...byName(totals, (name) => totalOf(name).sql), ...idOf(ofRecords) }
    return { ...sole, groups: ofRecords, values, largest, limit }
  }

  const ofParts = mapValues(groups, (_, name) => fromPart(name))
  return {
    from: partsOf(selection, groups, totals, histograms),
    // With no groups, a part that found nothing still gives a row.
    where: [[fromPart('records'), '>=', 1]],
    groups: ofParts,
    values: {
      ...byName(totals, (name) => mergedSql(totalOf(name), fromPart(name), fromPart('recency'))),
      ...byName(histograms, (name) => dialect.joined(fromPart(name))),
      ...idOf(ofParts),
    },
    largest,
    limit,
  }
}

const mergedSql = ({ merge }: Total, column: string, recency: string) =>
  merge === 'latest' ? `argMax(${column}, ${recency})` : `${merge}(${column})`

/** A query for each run of tallies and each span of records, all with the same results. */
function partsOf<Name extends string>(
  selection: Selection<Name>,
  groups: Expressions,
  totals: readonly string[],
  histograms: readonly string[],
): Query[] {
  const { kind } = selection
  const { dialect } = selection.store
  const totalOf = (name: string) => kind.totals[name as Name]
  const ofRecords = spelled(groups, kind.keys)
  const needsRecency = totals.some((name) => totalOf(name).merge === 'latest')
  const names = [...new Set(['records', ...totals, ...(needsRecency ? ['recency'] : [])])]
  const storedAs = (name: string) => totalOf(name).ofKey ?? name
  // Parts can be joined only if their numbers are of one type.
  const alike = (name: string, sql: string) => (totalOf(name).isText ? sql : `${sql} + 0e0`)
  const groupedTallies = ({ keys, ...source }: TallySource): Query => ({
    ...source,
    groups: asPart(spelled(groups, keys)),
    values: asPart({
      ...byName(names, (name) => alike(name, mergedSql(totalOf(name), storedAs(name), 'recency'))),
      ...byName(histograms, (name) => dialect.joined(histogramSql(kind, name))),
    }),
  })
  const plainTallies = ({ keys, ...source }: TallySource): Query => ({
    ...source,
    values: asPart({
      ...spelled(groups, keys),
      ...byName(names, storedAs),
      ...byName(histograms, (name) => histogramSql(kind, name)),
    }),
  })
  const noHistograms = byName(histograms, () => dialect.quote(EMPTY_HISTOGRAM))
  const groupedRecords = (source: Pick<Query, 'from' | 'where'>): Query => ({
    ...source,
    groups: asPart(ofRecords),
    values: asPart({ ...byName(names, (name) => alike(name, totalOf(name).sql)), ...noHistograms }),
  })
  const plainRecords = (source: Pick<Query, 'from' | 'where'>): Query => ({
    ...source,
    values: asPart({ ...ofRecords, ...byName(names, (name) => `${totalOf(name).ofRecord}`) }),
  })
  // Setting a grouping up takes DuckDB longer than running it on a few thousand rows.
  const isPlain =
    !dialect.hasShards &&
    usesTallies(selection) &&
    !histograms.length &&
    names.every((name) => totalOf(name).ofRecord)
  return [
    ...tallySources(selection).map(dialect.hasShards ? groupedTallies : plainTallies),
    ...recordSources(selection).map(isPlain ? plainRecords : groupedRecords),
  ]
}

/**
 * Like `totalsQuery`, but a group may have many rows, which the caller merges. Where there are about as many groups
 * as tallies, that takes a fraction of the time.
 */
export function partsQuery<Name extends string>(
  selection: Selection<Name>,
  { groups = {}, totals }: Pick<Ask<Name>, 'groups' | 'totals'>,
): Query {
  if (!usesTallies(selection)) return totalsQuery(selection, { groups, totals })
  const { kind } = selection
  const numbers = (sqlOf: (name: string) => string) => byName(totals, (name) => `${sqlOf(name)} + 0e0`)
  const parts: Query[] = [
    ...tallySources(selection).map(({ keys, ...source }) => ({
      ...source,
      values: asPart({ ...spelled(groups, keys), ...numbers((name) => name) }),
    })),
    ...recordSources(selection).map((source) => ({
      ...source,
      groups: asPart(spelled(groups, kind.keys)),
      values: asPart(numbers((name) => kind.totals[name as Name].sql)),
    })),
  ]
  return joinParts(parts)
}

/** Groups are typed as text, which all are but times and a histogram's buckets. */
export const selectTotals = <
  Name extends string,
  const Asked extends Name | 'records',
  Group extends string = never,
>(
  selection: Selection<Name>,
  ask: Ask<Name> & { totals: readonly Asked[]; groups?: Record<Group, string> },
) => selection.store.select<Record<Group, string> & Record<Asked, number>>(totalsQuery(selection, ask))
