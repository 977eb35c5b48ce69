import { groupBy } from '../../base/group-by.js'
import { DAY_MS } from '../limits.js'
import type { Scope } from '../queries/scope.js'
import type { Condition, Expressions, Query } from '../store/sql.js'
import { within } from './coverage.js'
import type { Kind, Selection } from './kind.js'
import { periodOf } from './ledger.js'
import { recordSources, tallySources } from './sources.js'
import { asPart, byName, fromPart, plainKeys, usesTallies } from './tally.js'

const MAX_GROUPS = 100_000

export type Group<Key extends string> = Record<Key | 'kind', string> & Record<'firstTime' | 'records', number>

/**
 * For asking which values occur, and not how often. Whole days' tallies then do, and spare reading the hours and
 * records at the ends of the range.
 */
export function selectByDays(scope: Scope, kind: Kind, filters: readonly string[]): Selection {
  const span = { from: periodOf(scope.from, DAY_MS), to: periodOf(scope.to - 1, DAY_MS) + DAY_MS }
  const selection = scope.select(kind, { filters, span })
  const { builds, records } = selection.coverage
  return {
    ...selection,
    coverage: {
      builds: builds.filter(({ firstTime, lastTime }) => firstTime < scope.to && lastTime >= scope.from),
      records: records.map((where) => [...where, ...within(scope)]),
    },
  }
}

/**
 * The commonest groups of some kinds of records, in one query. Kinds that share a table share its scan too. A
 * slice has only one key, and its tallies have no times, so it may give a value from outside the range on the same day.
 */
export function selectGroups<Key extends string>(
  scope: Scope,
  kinds: Kind[],
  keys: readonly Key[],
  filters: string[],
) {
  const inRange: Condition[] = [
    ['lastTime', '>=', scope.from],
    ['firstTime', '<', scope.to],
  ]
  const { dialect } = scope.store
  const isPlain = !dialect.hasShards && kinds.some((kind) => usesTallies(selectByDays(scope, kind, filters)))
  function partOf(source: Query, groups: Expressions, records: string, time: string, labels = {}): Query {
    if (isPlain) return { ...source, values: asPart({ ...groups, ...labels, records, firstTime: time }) }
    const totals = { records: `sum(${records}) + 0e0`, firstTime: `min(${time}) + 0e0` }
    return { ...source, groups: asPart(groups), values: asPart({ ...labels, ...totals }) }
  }
  const tallies = [...groupBy(kinds, ({ table }) => table).values()].flatMap((own) => {
    const [first] = own
    const storedIn = first.storedIn ?? (() => ({ table: first.table, names: own.map(({ name }) => name) }))
    const isSlice = first.table === 'slice_tallies'
    return tallySources(selectByDays(scope, { ...first, storedIn }, filters)).map(
      ({ from, where, keys: stored }) =>
        partOf(
          { from, where: isSlice ? where : [...where, ...inRange] },
          { ...byName(keys, (key) => (isSlice ? (stored.value ?? 'value') : key)), kind: 'kind' },
          'records',
          isSlice ? 'time' : 'firstTime',
        ),
    )
  })
  const records = kinds.flatMap((kind) =>
    recordSources(selectByDays(scope, kind, filters)).map((source) =>
      partOf(source, plainKeys(...keys), '1', 'time', { kind: dialect.quote(kind.name) }),
    ),
  )
  return scope.store.select<Group<Key>>({
    from: [...tallies, ...records],
    groups: byName([...keys, 'kind'], fromPart),
    values: { records: `sum(${fromPart('records')})`, firstTime: `min(${fromPart('firstTime')})` },
    largest: 'records',
    limit: MAX_GROUPS,
  })
}
