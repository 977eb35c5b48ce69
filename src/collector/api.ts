import type { DropReason } from '../wire/batch.js'
import type { LogRecord, MetricRecord, VitalRecord } from '../wire/records.js'
import type { Findings } from './findings/api.js'
import type { Change, ComparisonOf, ReleasePair } from './queries/comparison-api.js'
import type {
  Breakdown,
  DependencyRow,
  RequestStats,
  RouteDetail,
  RouteKey,
  RouteTable,
  SliceName,
  SlowCalls,
  Source,
  Timeline,
} from './queries/requests-api.js'

export type { Phases, Timing } from '../wire/records.js'
export type * from './findings/api.js'
export type * from './queries/requests-api.js'
export type { ReleasePair }

/**
 * The collector's query API: each path takes `GET` with `query` as its search parameters, and answers `result`
 * as JSON. Times are epoch milliseconds. Counts honour sampling weights. Anything but a 2xx holds an `ApiError`.
 *
 * Where reading needs a token, a request without it gets 401. Send `Authorization: Bearer TOKEN`. A browser signs
 * in by sending that header once to `POST /api/session`, which sets an HttpOnly cookie (204, or 401 for a wrong
 * token); `DELETE /api/session` signs out. `GET /` holds no data, so even its 401 is the dashboard's page.
 */
export interface Api {
  '/api/filters': { query: Filters; result: FilterValues }
  '/api/dependencies': { query: Filters & Averages; result: { dependencies: DependencyRow[] } }
  '/api/routes': { query: Filters & Averages & { split?: 'operation' }; result: RouteTable }
  '/api/breakdown': { query: Filters & Averages & { by: string }; result: Breakdown }
  '/api/route': { query: Filters & RouteKey; result: RouteDetail }
  '/api/calls': { query: Filters; result: RouteDetail }
  '/api/slow-calls': { query: Filters; result: SlowCalls }
  '/api/findings': { query: Filters; result: Findings }
  '/api/comparison': { query: Omit<Filters, 'release'> & Averages & ReleasePair; result: Comparison }
  '/api/vitals': { query: Filters; result: { vitals: VitalRow[] } }
  '/api/metrics': { query: Filters; result: { metrics: MetricRow[] } }
  '/api/metric': { query: Filters & MetricKey & { by?: string }; result: MetricDetail }
  '/api/logs': { query: Filters & { level?: LogRecord['level'] }; result: Logs }
  '/api/data-health': { query: Filters; result: DataHealth }
}

/** Any answer may have this. */
export interface Approximation {
  /** The answer is from roll-ups: its counts are exact, and its percentiles are within 2%. A finding's figures are estimates. */
  approximate?: true
}

export interface ApiError {
  error: string
}

/** An empty or missing value filters nothing. Records that have no such field ignore its filter. */
export interface Filters extends Partial<Record<SliceName, string>> {
  /** Epoch milliseconds, an ISO 8601 time, or a time before now such as `-15m`, `-6h`, `-7d`. Default: 24 hours before `to`. */
  from?: string | number
  /** Exclusive, in the same forms. Default: now. */
  to?: string | number
  /** Allows an answer from roll-ups, which then has `approximate: true`. */
  approximate?: 'true' | 'false'
}

interface Averages {
  /** Adds the average call to each row. */
  average?: 'true' | 'false'
}

/** The values seen in the time range. All but `services` are narrowed by the `service` filter. */
export interface FilterValues {
  services: string[]
  environments: string[]
  /** The release that first appeared most recently comes first. */
  releases: string[]
  runtimes: string[]
  pages: string[]
  /** The names of the tags of requests, the most used first. */
  tagKeys: string[]
  /** The address of a trace, with `{traceId}` and perhaps `{spanId}` to fill in. */
  traceUrl?: string
  /** Whether this collector asks for a token, so that there is a session to end. */
  needsToken: boolean
  /** Whether uploads need `?key=` on the endpoint. */
  needsIngestKey: boolean
}

export type RouteChange = RouteKey & Change<RequestStats>
export type Comparison = ComparisonOf<RouteChange>

export interface VitalRow {
  page: string
  name: VitalRecord['name']
  /** Page views. */
  count: number
  /** Milliseconds, or a unitless score for CLS. */
  p75: number
  /** The rating of `p75`. */
  rating: VitalRecord['rating']
  /** Page views by their own rating. */
  ratings: Record<VitalRecord['rating'], number>
}

export interface MetricKey {
  meter: string
  name: string
}

/** A metric merged across clients. */
export interface MetricValue {
  /** The net change for both counters, the latest reading for a gauge, the sum for a histogram. */
  value: number
  /** Histograms only, like the fields below. */
  count?: number
  min?: number
  max?: number
  p50?: number
  p95?: number
  p99?: number
}

export interface MetricRow extends MetricKey, Pick<MetricRecord, 'type' | 'unit' | 'description'> {
  /** Over the whole range. Quantiles are only in `MetricDetail`. */
  total: MetricValue
  /** The tags that `by` can name. */
  tagKeys: string[]
}

export interface MetricDetail extends Timeline {
  /** Absent when the range holds nothing of this metric. */
  metric?: MetricRow
  /** One for each value of the tag `by`, largest first. `tag` is absent without `by`, or for data that lacks it. */
  series: { tag?: string; total: MetricValue; points: (MetricValue & { time: number })[] }[]
  /** Present when the tag has more values than one answer holds. */
  truncated?: true
}

export interface Logs {
  /** Events by template (else by message), most frequent first; up to 100. */
  groups: {
    level: LogRecord['level']
    template: string
    errorType?: string
    count: number
    lastTime: number
  }[]
  /** Up to 200, newest first. */
  events: (LogRecord & Source)[]
}

/** The limits that change records instead of refusing them. */
export type LimitName =
  'max-series' | 'max-weight' | 'pages' | 'operations' | 'releases' | 'environments' | 'runtimes' | 'tagNames'

export interface DataHealth {
  batches: number
  /** Records of all kinds that arrived. */
  records: number
  /** Batches from pages whose service worker could not store them. */
  memoryOnlyBatches: number
  /** Batches whose times were corrected for a wrong device clock. */
  clockCorrectedBatches: number
  /** Most first. A newer SDK's reason is `other`. */
  drops: { reason: DropReason | 'other'; count: number }[]
  /** Records that were stored, but changed because their service was past a limit. Most first. Absent if there are none. */
  limits?: { service: string; limit: LimitName; count: number }[]
  /** Most calls first. */
  dependencies: {
    dependency: string
    count: number
    /** Calls that matched no declared route. */
    unknownRoutes: number
    /** Calls whose phases were hidden for lack of `Timing-Allow-Origin`. */
    restricted: number
  }[]
}
