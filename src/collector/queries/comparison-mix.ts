import { groupBy } from '../../base/group-by.js'
import type { RouteChange } from '../api.js'
import { MAX_TAG_KEYS, USER_COLUMNS } from '../findings/slicing.js'
import { at, entryOf } from '../findings/statistics.js'
import { DAY_MS, HOUR_MS } from '../limits.js'
import { hullOf } from '../roll-ups/coverage.js'
import { REQUESTS } from '../roll-ups/request-kinds.js'
import { callSources, SAMPLED_CALLS_AN_HOUR } from '../roll-ups/samples.js'
import { selectByDays } from '../roll-ups/select-groups.js'
import { asPart, joinParts, narrowed, plainKeys, totalsQuery } from '../roll-ups/tally.js'
import { type Condition, DRAWS, flagSql, holds, type Query } from '../store/sql.js'
import { IS_ERROR } from './amounts.js'
import { groupKey } from './numbers.js'
import type { Scope } from './scope.js'
import { sliceOf } from './slices.js'
import { listTagKeys } from './tag-keys.js'
import { isOfMix, type MixedCall } from './verdict-mix.js'

interface Compared {
  filters: readonly string[]
  /** SQL that holds for the calls of each side. */
  sides: Record<'baseline' | 'candidate', string>
  minScore: number
}

type Side = Record<'id' | 'records' | 'firstTime' | 'lastTime', number>

/** The worst changes are checked, each on about this many calls of each release. */
const MAX_CHECKED = 200
const MAX_CALLS_A_SIDE = 2000

/** Where many routes changed, each gets fewer. */
const CALLS_IN_ALL = 20_000
const MIN_CALLS_A_SIDE = 400
const KEY_COLUMNS = ['service', 'dependency', 'method', 'route', 'operation']

/** Withdraws each verdict of `slower` or `faster` that a changed mix of users, hours or failures explains. */
export async function discountMix(
  scope: Scope,
  compared: Compared,
  routes: RouteChange[],
): Promise<RouteChange[]> {
  const moved = routes
    .filter(({ verdict }) => verdict === 'slower' || verdict === 'faster')
    .sort((a, b) => (b.changeMs ?? 0) - (a.changeMs ?? 0))
    .slice(0, MAX_CHECKED)
  if (!moved.length) return routes
  const calls = await readCalls(scope, compared, moved)
  const explained = new Set(
    moved.filter((route, index) => isOfMix(calls.get(index) ?? [], route, compared.minScore)),
  )
  return routes.map((route) =>
    explained.has(route) ? { ...route, verdict: 'unchanged', phase: undefined, mixChanged: true } : route,
  )
}

/** By the route's index. */
async function readCalls(scope: Scope, { filters, sides }: Compared, routes: RouteChange[]) {
  const { store, from, to } = scope
  const { dialect } = store
  const side = `CASE WHEN (${sides.candidate}) AND time >= ${from} THEN 1 WHEN ${sides.baseline} THEN 0 ELSE -1 END`
  // The baseline's calls in the candidate's hours of the day may lie before the range.
  const span = { from: from - DAY_MS, to }
  const compared: Condition[] = [
    ['release', 'IN', [...new Set(routes.flatMap(({ releases }) => Object.values(releases ?? {})))]],
    ['route', 'IN', routes.map(({ route }) => route)],
  ]
  const groups = plainKeys(...KEY_COLUMNS)
  const id = dialect.hash(...KEY_COLUMNS, 'release')
  const [tagKeys, sampledBuilds, counts] = await Promise.all([
    listTagKeys(selectByDays(scope, REQUESTS, filters)),
    scope.sampledBuilds({ filters, span }),
    store.select<Side>(
      totalsQuery(narrowed(scope.select(REQUESTS, { filters, span }), ...compared, [side, '>=', 0]), {
        groups: { ...groups, id },
        totals: ['records', 'firstTime', 'lastTime'],
      }),
    ),
  ])
  const indexes = new Map(
    routes.map((route, index) => [groupKey({ ...route, operation: route.operation ?? '' }, groups), index]),
  )
  const wanted = counts.filter((row) => indexes.has(groupKey(row, groups)))
  if (!wanted.length) return new Map<number, MixedCall[]>()
  const callsASide = Math.max(MIN_CALLS_A_SIDE, Math.min(MAX_CALLS_A_SIDE, CALLS_IN_ALL / wanted.length))
  const drawsOf = ({ records }: Side) =>
    Math.ceil(DRAWS / 2 ** Math.max(0, Math.round(Math.log2(records / callsASide))))

  const slices = [...tagKeys.slice(0, MAX_TAG_KEYS).map((key) => `tag.${key}`), ...USER_COLUMNS]
  const values = {
    id,
    side,
    ...plainKeys('time', 'weight', 'durationMs'),
    isError: flagSql(IS_ERROR),
    ...Object.fromEntries(
      slices.map((name, index) => [`slice${index}`, dialect.hash(sliceOf(dialect, name).sql)]),
    ),
  }
  const parts = [...groupBy(wanted, isSampleEnough)].flatMap(([isSampled, rows]) => {
    const hull = hullOf(rows.map(({ firstTime, lastTime }) => ({ from: firstTime, to: lastTime + 1 })))
    return callSources(dialect, [hull], isSampled ? sampledBuilds : []).map(
      ({ draw, keptDraws, ...source }): Query => {
        // The id is worked out only for the calls that are drawn.
        const tests = [...groupBy(rows, drawsOf)].map(
          ([draws, own]) =>
            `CASE WHEN ${draw} < ${draws} THEN ${id} ELSE 0 END IN (${own.map((row) => row.id)})`,
        )
        return {
          from: source.from,
          where: [...source.where, ...scope.whereEver(filters), ...compared, holds(tests.join(' OR '))],
          values: asPart({ ...values, weightADraw: `weight / ${keptDraws}` }),
        }
      },
    )
  })
  const cells = await store.selectNumbers<
    'id' | 'side' | 'time' | 'weight' | 'durationMs' | 'isError' | 'weightADraw' | `slice${number}`
  >(joinParts(parts))

  const byRoute = new Map<number, MixedCall[]>()
  const places = new Map(
    wanted.map((row) => {
      const calls = entryOf(byRoute, indexes.get(groupKey(row, groups)) ?? -1, () => [])
      return [row.id, { calls, draws: drawsOf(row) }]
    }),
  )
  const columns = [cells.isError, ...slices.map((_, index) => cells[`slice${index}`] as Float64Array)]
  for (let row = 0; row < cells.time.length; row++) {
    const place = places.get(at(cells.id, row))
    if (!place || at(cells.side, row) < 0) continue
    const time = at(cells.time, row)
    const strata = [Math.floor((time % DAY_MS) / HOUR_MS)]
    for (const column of columns) strata.push(at(column, row))
    place.calls.push({
      isCandidate: at(cells.side, row) === 1,
      isInRange: time >= from,
      weight: Math.max(at(cells.weight, row), place.draws * at(cells.weightADraw, row)),
      durationMs: at(cells.durationMs, row),
      strata,
    })
  }
  return byRoute
}

/** A release that was in use only briefly has too few calls in a sample. */
const isSampleEnough = ({ records, firstTime, lastTime }: Side) =>
  Math.ceil((lastTime + 1 - firstTime) / HOUR_MS) * SAMPLED_CALLS_AN_HOUR >=
  Math.min(records, MIN_CALLS_A_SIDE)
