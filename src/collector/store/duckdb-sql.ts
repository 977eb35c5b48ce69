import { type Dialect, justBelow, outer, type QuantileQuery, sourceSql, whereSql } from './sql.js'

const quote = (text: string) => `'${text.replaceAll("'", "''")}'`

export const DUCKDB: Dialect = {
  quote,
  table: (name) => name,
  extract: (expression, pattern) => `regexp_extract(${expression}, ${quote(pattern)}, 1)`,
}

/**
 * DuckDB's own quantiles take no weights, and hold every value in memory. This adds up the weight of each
 * distinct value instead, and then walks those sums in order: exact, and able to spill to disk.
 */
export function quantileSql({ from, where = [], groups = {}, weight, measures }: QuantileQuery): string {
  const keys = Object.keys(groups).map(outer)
  const keyResults = Object.entries(groups).map(([name, sql]) => `${sql} AS ${outer(name)}, `)
  const partition = `PARTITION BY ${[...keys, 'measure'].join(', ')}`
  const tallies = Object.values(measures).map(
    ({ value, when = 'true' }, index) =>
      `SELECT ${keyResults.join('')} ${index} AS measure, ${value} AS amount, sum(${weight}) AS tally
       FROM ${sourceSql(DUCKDB, from)} WHERE ${whereSql(DUCKDB, where)} AND (${when}) GROUP BY ALL`,
  )
  const quantiles = Object.entries(measures).map(([name, { levels }], index) => {
    const picks = levels.map(
      (level) => `min(amount) FILTER (measure = ${index} AND share >= ${justBelow(level)})`,
    )
    return `[${picks.join(', ')}] AS ${outer(name)}`
  })
  return `SELECT ${[...keys, ...quantiles].join(', ')} FROM (
      SELECT *, sum(tally) OVER (${partition} ORDER BY amount ROWS UNBOUNDED PRECEDING)
        / sum(tally) OVER (${partition}) AS share
      FROM (${tallies.join(' UNION ALL ')})
    ) GROUP BY ALL`
}
