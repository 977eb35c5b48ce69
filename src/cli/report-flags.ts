import { DEFAULT_SETTINGS } from '../collector/settings.js'
import { type Flags, helpText, readFlags } from './flags.js'
import type { Budget } from './report-budget.js'

const DEFAULT_URL = `http://${DEFAULT_SETTINGS.host}:${DEFAULT_SETTINGS.port}`

const FLAGS = {
  url: ['URL', `The collector's base URL. Default: ${DEFAULT_URL}`],
  'read-token': ['TOKEN', "The collector's read token, if it has one"],
  table: ['NAME', 'routes or releases. Default: releases if a flag for that table is given, else routes'],
  format: ['NAME', 'text, json or csv. Default: text'],
  from: ['TIME', 'Such as -15m, -6h, -7d, an ISO 8601 time or epoch ms. Default: 24 hours before --to'],
  to: ['TIME', 'In the same forms. Default: now'],
  service: ['NAME', 'Only this service'],
  environment: ['NAME', 'Only this environment'],
  runtime: ['NAME', 'Only this runtime, such as browser, edge or node'],
  page: ['TEMPLATE', 'Only calls made by this page'],
  dependency: ['NAME', 'Only this dependency'],
  route: ['TEMPLATE', 'Only this route, as declared'],
  release: ['NAME', 'Routes table: only this release'],
  baseline: ['NAME', 'Releases table: the older release. Default: the one before the candidate'],
  candidate: ['NAME', 'Releases table: the newer release. Default: the newest'],
  'min-calls': ['N', 'Leave out routes with fewer calls. Default: 0'],
  'max-p50-ms': ['MS', "Budget for each route's median"],
  'max-p95-ms': ['MS', "Budget for each route's 95th percentile"],
  'max-p99-ms': ['MS', "Budget for each route's 99th percentile"],
  'max-error-percent': ['N', "Budget for each route's share of errors"],
  'max-regression-ms': ['MS', 'Releases table: budget for how much slower a route may have become'],
} as const
type Flag = keyof typeof FLAGS

const FILTERS = ['from', 'to', 'service', 'environment', 'runtime', 'page'] as const
const RELEASE_TABLE_FLAGS = ['baseline', 'candidate', 'max-regression-ms'] as const

export const REPORT_HELP = `${helpText('report', "Prints a collector's routes, or compares two releases.", FLAGS)}

Exits with 0 within budget, 1 if the collector cannot be read, 2 for a wrong flag,
and 3 past a budget or if a budget saw no data.`

export interface ReportOptions {
  url: URL
  readToken?: string
  table: 'routes' | 'releases'
  format: 'text' | 'json' | 'csv'
  /** What the collector filters by. */
  query: Record<string, string>
  dependency?: string
  route?: string
  minCalls: number
  budget: Budget
}

/** Gives `undefined` if help was asked for. */
export function readReportOptions(args: string[], env: NodeJS.ProcessEnv): ReportOptions | undefined {
  const flags = readFlags(FLAGS, args, env)
  if (!flags) return undefined
  const readToken = flags.text('read-token')
  if (!/^[ -~]*$/.test(readToken ?? '')) throw flags.wrong('read-token', 'must be ASCII, to fit in a header')
  const table = chooseTable(flags)
  const query: ReportOptions['query'] = {}
  for (const flag of [...FILTERS, 'release', 'baseline', 'candidate'] as const) {
    const value = flags.text(flag)
    if (value) query[flag] = value
  }
  return {
    url: baseUrl(flags),
    readToken,
    table,
    format: choice(flags, 'format', ['text', 'json', 'csv']) ?? 'text',
    query,
    dependency: flags.text('dependency'),
    route: flags.text('route'),
    minCalls: flags.whole('min-calls', 0, 1e12) ?? 0,
    budget: {
      p50Ms: amount(flags, 'max-p50-ms'),
      p95Ms: amount(flags, 'max-p95-ms'),
      p99Ms: amount(flags, 'max-p99-ms'),
      errorPercent: amount(flags, 'max-error-percent'),
      regressionMs: amount(flags, 'max-regression-ms'),
    },
  }
}

/** A flag that the table has no use for is refused: ignored, it would pass for a filter or a budget. */
function chooseTable(flags: Flags<Flag>): ReportOptions['table'] {
  const forReleases = RELEASE_TABLE_FLAGS.find((flag) => flags.text(flag))
  const table = choice(flags, 'table', ['routes', 'releases']) ?? (forReleases ? 'releases' : 'routes')
  if (table === 'routes' && forReleases) throw flags.wrong(forReleases, 'needs --table releases')
  if (table === 'releases' && flags.text('release')) {
    throw flags.wrong('release', 'does not filter the releases table: use --candidate and --baseline')
  }
  return table
}

function choice<const Name extends string>(flags: Flags<Flag>, flag: Flag, names: Name[]) {
  const value = flags.text(flag)
  const name = names.find((each) => each === value?.toLowerCase())
  if (value && !name) throw flags.wrong(flag, `must be one of ${names.join(', ')}, not "${value}"`)
  return name
}

function amount(flags: Flags<Flag>, flag: Flag): number | undefined {
  const value = flags.text(flag)
  if (value === undefined) return undefined
  if (/^\d*\.?\d+$/.test(value)) return Number(value)
  throw flags.wrong(flag, `must be a number such as 300 or 0.5, not "${value}"`)
}

function baseUrl(flags: Flags<Flag>): URL {
  const text = flags.text('url') ?? DEFAULT_URL
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined
  if (!url) throw flags.wrong('url', 'must be a URL that begins with http:// or https://')
  if (url.username || url.password) throw flags.wrong('url', 'must hold no password: use --read-token')
  return new URL(url.origin + url.pathname.replace(/\/?$/, '/'))
}
