import type { TableName } from './schema.js'

/** The few things that the engines spell differently. Everything else is SQL that all of them accept. */
export interface Dialect {
  /** Whether rows may lie on other servers. Each part of a query is then grouped by itself, so that few rows travel. */
  hasShards: boolean
  quote(text: string): string
  /** `where` is applied afterwards in any case. An engine may use it to skip rows early. */
  table(name: TableName, where?: Condition[]): string
  /** The first group of an RE2 pattern in a text, or an empty text. */
  extract(expression: string, pattern: string): string
  /** A whole number as text. */
  digits(expression: string): string
  /** An aggregate: a group's texts in any order, with commas between them. */
  joined(expression: string): string
  /** What follows `IN`, for hundreds of whole numbers. */
  longList(numbers: number[]): string
  /** Makes one row for each of these numbers. DuckDB cannot group in the same query. */
  spread(expressions: string[]): string
  /** A whole number that stands for these values, none of them NULL. It has 52 bits, so JavaScript holds it exactly. */
  hash(...expressions: string[]): string
}

/** Outside values enter a query only through conditions and `Dialect`, where they are quoted. */
export type Condition =
  | [expression: string, operator: '=' | '!=' | '>=' | '<', value: string | number]
  | [expression: string, operator: 'IN', values: string[]]
  | { anyOf: Condition[][] }

export const flagSql = (test: string) => `CASE WHEN ${test} THEN 1 ELSE 0 END`

/** For SQL that holds no outside value. */
export const holds = (test: string): Condition => [flagSql(test), '=', 1]

export const amongNumbers = (expression: string, numbers: number[]) =>
  holds(`${expression} IN (${numbers.join(', ')})`)

/** Each record has a draw below this, as if by lot. Those below some lesser number are a fair sample. */
export const DRAWS = 2 ** 20

export const drawSql = (dialect: Dialect) => `${dialect.hash('time', 'rowIndex')} % ${DRAWS}`

/** SQL expressions by the name that they get in a result row. */
export type Expressions = Record<string, string>

export interface Query {
  /** The results of an inner query are named by `inner`. Several must have the same results, and give all their rows. */
  from: TableName | Query | Query[]
  where?: Condition[]
  groups?: Expressions
  values?: Expressions
  /** The name of a result, to sort by in descending order. Ties are sorted by the groups. */
  largest?: string
  limit?: number
}

/** What `Store.blankBatches` sets. */
export const BLANK_BATCH =
  "service = '', environment = '', release = '', runtime = '', storage = '', records = 0"

export interface Measure {
  /** Never NULL where `when` holds. */
  value: string
  when?: string
  /** Each gives the smallest value that at least this share of the weight does not exceed. */
  levels: readonly number[]
}

export interface QuantileQuery extends Pick<Query, 'from' | 'where' | 'groups'> {
  weight: string
  measures: Record<string, Measure>
}

/** ClickHouse lets an alias hide the column of the same name, so every alias has a prefix. */
export const outer = (name: string) => `out_${name}`
export const inner = (name: string) => `in_${name}`

/** Keeps a rounding error in `share * weight` from moving a quantile to the next rank. */
export const justBelow = (level: number) => level - 1e-10

/** Text that every engine can hold: no lone surrogates and no NUL. */
export const storableText = (text: string) => text.toWellFormed().replaceAll('\0', '\ufffd')

export function selectSql(dialect: Dialect, query: Query, alias = outer): string {
  const { from, where = [], groups = {}, values, largest, limit } = query
  const results = Object.entries({ ...groups, ...values }).map(([name, sql]) => `${sql} AS ${alias(name)}`)
  const keys = Object.keys(groups).map(alias)
  return [
    `SELECT ${results.join(', ')}`,
    `FROM ${sourceSql(dialect, from, where)}`,
    where.length && `WHERE ${whereSql(dialect, where)}`,
    keys.length && `GROUP BY ${keys.join(', ')}`,
    largest && `ORDER BY ${[`${alias(largest)} DESC`, ...keys].join(', ')}`,
    limit && `LIMIT ${limit}`,
  ]
    .filter(Boolean)
    .join(' ')
}

export const resultNames = ({ groups, values }: Query) => Object.keys({ ...groups, ...values })

export function sourceSql(dialect: Dialect, from: Query['from'], where?: Condition[]): string {
  if (typeof from === 'string') return dialect.table(from, where)
  const queries = [from].flat().map((query) => selectSql(dialect, query, inner))
  return `(${queries.join(' UNION ALL ')})`
}

export function whereSql(dialect: Dialect, conditions: Condition[]): string {
  const literal = (value: string | number) =>
    typeof value === 'number' ? `${value}` : dialect.quote(storableText(value))
  const tests = conditions.map((condition) => {
    if ('anyOf' in condition)
      return `(${condition.anyOf.map((all) => `(${whereSql(dialect, all)})`).join(' OR ')})`
    const [expression, operator, value] = condition
    const operand = Array.isArray(value) ? `(${value.map(literal).join(', ')})` : literal(value)
    return `${expression} ${operator} ${operand}`
  })
  return tests.join(' AND ') || '1 = 1'
}

/** Takes the prefix off each name, and makes numbers of big integers. */
export function resultRow<Row>(row: object): Row {
  const entries = Object.entries(row).map(([name, value]) => [
    name.slice(outer('').length),
    typeof value === 'bigint' ? Number(value) : value,
  ])
  return Object.fromEntries(entries)
}
