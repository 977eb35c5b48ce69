import { DAY_MS, HOUR_MS } from '../limits.js'
import { AMOUNTS, type Amount, ONLY_ANSWERS } from '../queries/amounts.js'
import type { Scope } from '../queries/scope.js'
import { COURSE_STEP_MS, selectCourses } from '../roll-ups/courses.js'
import { storedTagsOf } from '../roll-ups/coverage.js'
import type { Kind, Selection } from '../roll-ups/kind.js'
import {
  type AmountTotal,
  amountTotals,
  ERROR_STEP_MS,
  ERRORS,
  isRouteKey,
  REQUESTS,
  sliceKind,
} from '../roll-ups/request-kinds.js'
import { narrowed, partsQuery, plainKeys, selectTotals, totalsQuery, usesTallies } from '../roll-ups/tally.js'
import { amongNumbers, type Expressions } from '../store/sql.js'
import type { Grid, Span } from './grid.js'

// The counts and sums that findings ask for, which roll-ups hold exactly. Large results name routes and values by
// their hashes, so that they hold nothing but numbers, and may have several rows for one step.

export type Measure = Amount | 'errors'

export const kindOf = (measure: Measure) =>
  measure === 'errors' || measure === 'bytes' ? measure : 'latency'

export const ROUTE_COLUMNS = ['service', 'environment', 'dependency', 'method', 'route', 'operation'] as const
export type RouteRow = Record<(typeof ROUTE_COLUMNS)[number], string> & Record<'id' | 'records', number>

/** Leaving the other calls out first is cheaper than asking of each amount whether it is an answer's. */
const ofAnswers = (kind: Kind, amounts: Amount[]): Kind => ({
  ...kind,
  only: ONLY_ANSWERS,
  totals: { ...kind.totals, ...amountTotals(amounts, (sql) => sql) },
})

export const stepOf = ({ from, stepMs }: Pick<Grid, 'from' | 'stepMs'>) =>
  `floor((time - ${from}) / ${stepMs})`

export type Records = ReturnType<typeof openRecords>

/** The calls that pass these filters. Where `routeIds` is optional, leaving it out means every route. */
export function openRecords(scope: Scope, filters: readonly string[]) {
  const { store } = scope
  const { dialect } = store
  const routeId = dialect.hash(...ROUTE_COLUMNS)
  const releaseId = dialect.hash('release')
  const among = (sql: string, ids?: number[]) => (ids ? [amongNumbers(sql, ids)] : [])
  const select = <Name extends string>(kind: Kind<Name>, span: Span) => scope.select(kind, { filters, span })

  /** Tallies of `tallyMs` can be used only if each lies in one step. */
  function inSteps(kind: Kind, grid: Grid, routeIds?: number[], tallyMs = HOUR_MS, longestMs = HOUR_MS) {
    const maxPeriodMs = grid.stepMs % tallyMs ? 0 : longestMs
    return narrowed(scope.select(kind, { filters, span: grid, maxPeriodMs }), ...among(routeId, routeIds))
  }

  const byStep = <Name extends string>(calls: Selection, grid: Grid, totals: Name[], groups?: Expressions) =>
    store.selectNumbers<'route' | 'step' | 'release' | 'value' | Name>(
      partsQuery(calls, { groups: { route: routeId, ...groups, step: stepOf(grid) }, totals }),
    )

  /** Calls by a route's key or by a slice, which is then their key `valueId` too, as a hash. */
  function slicedBy(name: string): Kind {
    const kind: Kind = isRouteKey(name) || name === 'tags' ? REQUESTS : sliceKind(dialect, name)
    const sql = kind === REQUESTS ? name : 'value'
    const storedIn: Kind['storedIn'] = (build) => {
      const shelf = kind.storedIn?.(build) ?? { table: kind.table, names: [kind.name] }
      const value = shelf.keys?.value ?? sql
      return { ...shelf, keys: { value, valueId: dialect.hash(value) } }
    }
    const value = kind.keys.value ?? sql
    return { ...kind, keys: { ...kind.keys, value, valueId: dialect.hash(value) }, storedIn }
  }

  return {
    /** Whether any of this span is read from roll-ups. */
    isRolledUp: (span: Span) => usesTallies(select(REQUESTS, span)),

    /** The names of the tags that roll-ups keep. */
    rolledUpTags: (span: Span) => storedTagsOf(select(REQUESTS, span).coverage),

    /** The busiest routes. */
    routes: (span: Span, limit: number) =>
      store.select<RouteRow & { firstTime: number; lastTime: number }>(
        totalsQuery(select(REQUESTS, span), {
          groups: { ...plainKeys(...ROUTE_COLUMNS), id: routeId },
          totals: ['records', 'firstTime', 'lastTime'],
          largest: 'records',
          limit,
        }),
      ),

    /** The commonest values of a slice. Whole sets of tags, as the slice `tags`, are not in roll-ups. */
    async values(span: Span, name: string, limit: number) {
      const rows = await selectTotals(select(slicedBy(name), span), {
        groups: { value: 'value', id: 'valueId' },
        totals: ['records'],
        largest: 'records',
        limit,
      })
      return rows.map(({ id, value, records }) => ({ id: Number(id), value, records }))
    },

    /** Calls, however they ended, by route, release and step. */
    volumes: (grid: Grid, routeIds?: number[]) =>
      byStep(inSteps(REQUESTS, grid, routeIds), grid, ['records', 'weight', 'firstTime'], {
        release: releaseId,
      }),

    errors: (grid: Grid, routeIds?: number[]) =>
      byStep(inSteps(ERRORS, grid, routeIds, ERROR_STEP_MS), grid, ['weight']),

    amounts: (grid: Grid, routeIds?: number[]) =>
      byStep(
        inSteps(ofAnswers(REQUESTS, AMOUNTS), grid, routeIds),
        grid,
        AMOUNTS.flatMap((amount): AmountTotal[] => [`${amount}Count`, `${amount}Sum`]),
      ),

    /**
     * Durations by route, step and the value of one slice: whole days as courses, and the rest as cells. Records of
     * other values than these may be left out.
     */
    async slicedDurations(grid: Grid, name: string, routeIds?: number[], valueIds?: number[]) {
      const kind = ofAnswers(slicedBy(name), ['durationMs'])
      const only = [...ONLY_ANSWERS, ...among(`${kind.keys.valueId}`, valueIds)]
      const hasCourses = kind.table !== REQUESTS.table && grid.stepMs % COURSE_STEP_MS === 0
      const longestMs = hasCourses ? DAY_MS : HOUR_MS
      const all = inSteps({ ...kind, only }, grid, routeIds, HOUR_MS, longestMs)
      const { builds, records } = all.coverage
      const days = builds.filter(({ periodMs, slices }) => periodMs === DAY_MS && slices.includes(name))
      const hours = builds.filter(({ periodMs }) => periodMs === HOUR_MS)
      const [courses, cells] = await Promise.all([
        selectCourses(
          { ...all, coverage: { builds: days, records: [] } },
          { route: routeId, value: 'valueId' },
        ),
        byStep({ ...all, coverage: { builds: hours, records } }, grid, ['durationMsCount', 'durationMsSum'], {
          value: 'valueId',
        }),
      ])
      return { courses, cells }
    },
  }
}
