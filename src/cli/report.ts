import type { ApiError, Comparison, RouteKey, RouteTable } from '../collector/api.js'
import { checkComparison, checkRoutes, hasLimits } from './report-budget.js'
import { CHANGE_COLUMNS, ROUTE_COLUMNS } from './report-columns.js'
import { REPORT_HELP, type ReportOptions, readReportOptions } from './report-flags.js'
import { printable, toCsv, toJson, toText } from './report-output.js'
import { UsageError } from './usage-error.js'

const TIMEOUT_MS = 60_000
const EXIT_PAST_BUDGET = 3

interface Report {
  json: { routes: unknown[]; truncated?: true }
  text: string
  csv: string
  failures: string[]
}

export async function run(args: string[]): Promise<number> {
  const options = readReportOptions(args, process.env)
  if (!options) {
    console.log(REPORT_HELP)
    return 0
  }
  const report = await (options.table === 'routes' ? reportRoutes : reportReleases)(options)
  const { failures, json } = report
  if (json.truncated) {
    console.error('phasewire: only the busiest routes were read')
    if (hasLimits(options.budget))
      failures.push('the budget did not see every route: narrow it down with --service or --page')
  }
  const budget = hasLimits(options.budget) ? { passed: !failures.length, failures } : undefined
  console.log(options.format === 'json' ? toJson({ ...json, budget }) : report[options.format])
  for (const failure of failures) console.error(`phasewire: ${printable(failure)}`)
  if (budget?.passed && options.format === 'text') console.log('\nWithin budget.')
  return failures.length ? EXIT_PAST_BUDGET : 0
}

async function reportRoutes(options: ReportOptions): Promise<Report> {
  const answer = await query<RouteTable>('api/routes', options)
  const routes = answer.routes.filter((row) => isChosen(row, row.count, options))
  return {
    json: { ...answer, routes },
    text: routes.length ? toText(ROUTE_COLUMNS.text, routes) : 'No calls match.',
    csv: toCsv(ROUTE_COLUMNS.csv, routes),
    failures: checkRoutes(routes, options.budget),
  }
}

async function reportReleases(options: ReportOptions): Promise<Report> {
  const answer = await query<Comparison>('api/comparison', options)
  const routes = answer.routes.filter((row) => isChosen(row, row.candidate?.count ?? 0, options))
  const comparison = { ...answer, routes }
  const heading = printable(`Baseline ${answer.baseline}, candidate ${answer.candidate}`)
  return {
    json: comparison,
    text:
      answer.baseline && answer.candidate
        ? `${heading}\n\n${routes.length ? toText(CHANGE_COLUMNS.text, routes) : 'No calls match.'}`
        : 'There are no two releases to compare.',
    csv: toCsv(CHANGE_COLUMNS.csv, routes),
    failures: checkComparison(comparison, options.budget),
  }
}

const isChosen = (row: RouteKey, calls: number, { dependency, route, minCalls }: ReportOptions) =>
  (dependency ?? row.dependency) === row.dependency && (route ?? row.route) === row.route && calls >= minCalls

async function query<Result extends { routes: unknown[] }>(path: string, options: ReportOptions) {
  const { url, readToken } = options
  const response = await fetch(`${url}${path}?${new URLSearchParams(options.query)}`, {
    headers: readToken ? { authorization: `Bearer ${readToken}` } : {},
    // The token is for this address alone.
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error & { cause?: NodeJS.ErrnoException }) => {
    throw new Error(`cannot reach ${url}: ${error.cause?.code ?? error.cause?.message ?? error.message}`)
  })
  const body: (Result & Partial<ApiError>) | undefined = await response.json().catch(() => undefined)
  if (response.ok && body && Array.isArray(body.routes)) return body
  if (response.status === 401 && readToken) throw new Error(`${url} refused the read token`)
  if (response.status === 401)
    throw new Error(`${url} needs a token: give --read-token or PHASEWIRE_READ_TOKEN`)
  if (typeof body?.error !== 'string') {
    throw new Error(`${url} answered ${response.status}, and not as a collector does: check --url`)
  }
  const problem = printable(`the collector answered ${response.status}: ${body.error}`)
  throw response.status === 400 ? new UsageError(problem) : new Error(problem)
}
