import { type Dialect, justBelow, outer, type QuantileQuery, sourceSql, whereSql } from './sql.js'

const quote = (text: string) => `'${text.replaceAll("'", "''")}'`

export const DUCKDB: Dialect = {
  hasShards: false,
  quote,
  table: (name) => name,
  extract: (expression, pattern) => `regexp_extract(${expression}, ${quote(pattern)}, 1)`,
  digits: (expression) => `(${expression})::BIGINT::VARCHAR`,
  joined: (expression) => `coalesce(string_agg(${expression}, ','), '')`,
  // One text is planned far more quickly than as many numbers.
  longList: (numbers) => `(SELECT unnest('[${numbers}]'::BIGINT[]))`,
  spread: (expressions) => `unnest([${expressions.join(', ')}])`,
  hash: (...expressions) => `(hash(${expressions.join(', ')}) >> 12)`,
}

/**
 * DuckDB's own quantiles take no weights, and hold every value in memory. This adds up the weight of each
 * distinct value instead, and then walks those sums in order: exact, and able to spill to disk.
 */
export function quantileSql({ from, where = [], groups = {}, weight, measures }: QuantileQuery): string {
  const rows = `FROM ${sourceSql(DUCKDB, from)} WHERE ${whereSql(DUCKDB, where)}`
  // Grouping and sorting by one 64-bit hash takes half the time that several strings take.
  const groupId = `hash(${['0', ...Object.values(groups)].join(', ')}) AS groupId`
  const keys = Object.entries(groups).map(([name, sql]) => `${sql} AS ${outer(name)}`)
  const tallies = Object.values(measures).map(
    ({ value, when = 'true' }, index) =>
      `SELECT ${groupId}, ${index} AS measure, ${value} AS amount, sum(${weight}) AS tally
       ${rows} AND (${when}) GROUP BY ALL`,
  )
  const quantiles = Object.entries(measures).map(([name, { levels }], index) => {
    const picks = levels.map(
      (level) => `min(amount) FILTER (measure = ${index} AND share >= ${justBelow(level)})`,
    )
    return `[${picks.join(', ')}] AS ${outer(name)}`
  })
  return `WITH shares AS (
      SELECT *, sum(tally) OVER (PARTITION BY groupId, measure ORDER BY amount ROWS UNBOUNDED PRECEDING)
        / sum(tally) OVER (PARTITION BY groupId, measure) AS share
      FROM (${tallies.join(' UNION ALL ')})
    )
    SELECT * EXCLUDE (groupId)
    FROM (SELECT groupId, ${quantiles.join(', ')} FROM shares GROUP BY groupId)
    JOIN (SELECT DISTINCT ${[groupId, ...keys].join(', ')} ${rows}) USING (groupId)`
}
