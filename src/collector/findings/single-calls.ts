import { type Amount, amountSql, IS_ANSWER, IS_ERROR, logOf, ONLY_ANSWERS } from '../queries/amounts.js'
import { sumWhere } from '../queries/numbers.js'
import type { Scope } from '../queries/scope.js'
import { hullOf, within } from '../roll-ups/coverage.js'
import { type CallSource, callSources } from '../roll-ups/samples.js'
import { asPart, joinParts } from '../roll-ups/tally.js'
import { type Condition, DRAWS, flagSql, holds, type Query } from '../store/sql.js'
import type { Grid, Span } from './grid.js'
import { type Measure, ROUTE_COLUMNS, stepOf } from './records.js'

interface Among {
  where: Condition[]
  /** Whether the samples hold enough of these calls. */
  isSampleEnough: boolean
  /** How many of them are needed. */
  share: number
}

interface Draw extends Among {
  spans: Span[]
  amounts: Amount[]
  sliceSqls: string[]
}

const drawsOf = ({ share }: Among) => Math.ceil(Math.min(1, share) * DRAWS)

/** The calls that have an amount, or that failed. */
const having = (measure: Measure): Condition[] =>
  measure === 'errors' ? [holds(IS_ERROR)] : [...ONLY_ANSWERS, [amountSql(measure), '>=', 0]]

function keepLogsOfAnswers(cells: Float64Array, isAnswer: Float64Array): void {
  for (let row = 0; row < cells.length; row++)
    cells[row] = isAnswer[row] ? Math.log1p(cells[row] as number) : Number.NaN
}

export type SingleCalls = Awaited<ReturnType<typeof openSingleCalls>>

/** What totals cannot tell of the calls in this span that pass these filters. */
export async function openSingleCalls(scope: Scope, filters: readonly string[], span: Span) {
  const { store } = scope
  const { dialect } = store
  const sampled = await scope.sampledBuilds({ filters, span })

  function select<Name extends string>(
    spans: Span[],
    { where, isSampleEnough }: Among,
    askOf: (source: CallSource) => Pick<Query, 'where' | 'groups' | 'values'>,
  ) {
    const parts = callSources(dialect, spans, isSampleEnough ? sampled : []).map((source): Query => {
      const { where: more = [], groups = {}, values = {} } = askOf(source)
      return {
        from: source.from,
        where: [...source.where, ...scope.whereEver(filters), ...where, ...more],
        groups: asPart(groups),
        values: asPart(values),
      }
    })
    return store.selectNumbers<Name>(joinParts(parts))
  }

  return {
    /** A share of the calls in these spans, with the value of each slice as `slice0`, `slice1` and so on. */
    async draw({ spans, amounts, sliceSqls, ...among }: Draw) {
      const draws = drawsOf(among)
      const cells = await select<
        'time' | 'draw' | 'route' | 'release' | 'weight' | 'errors' | 'isAnswer' | Amount | `slice${number}`
      >(spans, among, ({ draw, keptDraws }) => ({
        where: [[draw, '<', draws]],
        values: {
          time: 'time',
          draw,
          route: dialect.hash(...ROUTE_COLUMNS),
          release: dialect.hash('release'),
          weight: `weight * greatest(1e0, ${draws} / ${keptDraws})`,
          errors: flagSql(IS_ERROR),
          isAnswer: flagSql(IS_ANSWER),
          ...Object.fromEntries(amounts.map((amount) => [amount, amountSql(amount)])),
          ...Object.fromEntries(sliceSqls.map((sql, index) => [`slice${index}`, dialect.hash(sql)])),
        },
      }))
      // Planning this for each amount would take the store longer than reading a sample.
      for (const amount of amounts) keepLogsOfAnswers(cells[amount], cells.isAnswer)
      return cells
    },

    /** The calls that any of these hit, from the records. */
    async count(hits: (Span & { measure: Measure; where: Condition[] })[]): Promise<number> {
      const anyOf = hits.map((hit) => [...hit.where, ...having(hit.measure), ...within(hit)])
      const { calls } = await select<'calls'>(
        [hullOf(hits)],
        { where: [{ anyOf }], isSampleEnough: false, share: 1 },
        () => ({
          values: { calls: 'sum(weight)' },
        }),
      )
      return calls[0] || 0
    },

    /** One measure in each step, and how much of it lies in the span `hit`. A step may have several rows. */
    chart(grid: Grid, among: Among, measure: Measure, hit: Span) {
      const isHit = `time >= ${hit.from} AND time < ${hit.to}`
      return select<'step' | 'weight' | 'sum' | 'affected'>([grid], among, ({ from, draw, keptDraws }) => {
        // Fewer of the records would be no quicker to read.
        const draws = from === 'requests' ? DRAWS : drawsOf(among)
        const where: Condition[] = draws < DRAWS ? [[draw, '<', draws]] : []
        const calls = `weight * ${DRAWS} / least(${draws}e0, ${keptDraws})`
        const groups = { step: stepOf(grid) }
        if (measure === 'errors') {
          const [sum, affected] = [sumWhere(IS_ERROR, calls), sumWhere(`${isHit} AND ${IS_ERROR}`, calls)]
          return { where, groups, values: { weight: `sum(${calls})`, sum, affected } }
        }
        return {
          where: [...where, ...having(measure)],
          groups,
          values: {
            weight: `sum(${calls})`,
            sum: `sum(${calls} * ${logOf(measure)})`,
            affected: sumWhere(isHit, calls),
          },
        }
      })
    },
  }
}
