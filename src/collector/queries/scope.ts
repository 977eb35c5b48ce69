import { DAY_MS, HOUR_MS, LIMITS, MINUTE_MS } from '../limits.js'
import { malformed } from '../refusal.js'
import { type Coverage, cover, isComplete, onlyRecords, type Span } from '../roll-ups/coverage.js'
import type { Kind, Selection } from '../roll-ups/kind.js'
import { type Build, currentLedger, type Ledger } from '../roll-ups/ledger.js'
import { REQUESTS } from '../roll-ups/request-kinds.js'
import { findSampled } from '../roll-ups/samples.js'
import type { Condition } from '../store/sql.js'
import type { Store } from '../store/store.js'
import { ALL_FILTERS, ANY_TAG, sliceOf, tagKeyOf } from './slices.js'

export { ALL_FILTERS }

/** Each costs a pattern match on every row. */
const MAX_TAG_FILTERS = 16

/** One question to the store: its time range and its parameters. */
export interface Scope {
  store: Store
  from: number
  to: number
  /** An empty parameter is an absent one. */
  parameter(name: string): string | undefined
  /** For a parameter that is `true` or `false`. */
  isOn(name: string): boolean
  /** Those of these filters that were given, at any time. */
  whereEver(filters: readonly string[]): Condition[]
  /** For parameters that must be given and that name a column. */
  identify(...names: string[]): Condition[]
  /** The records of a kind that pass the filters, from roll-ups where that is allowed and they can tell. */
  select<Name extends string>(kind: Kind<Name>, options?: SelectOptions): Selection<Name>
  /** Lets `select` use roll-ups from now on. With `ifLarge`, only if the range gains by them. */
  allowRollUps(options?: { ifLarge: boolean }): Promise<void>
  /** The builds in this span whose samples may be read, for calls that pass these filters. */
  sampledBuilds(options: Pick<SelectOptions, 'filters' | 'span'>): Promise<Build[]>
  /** Whether `select` has used any roll-up. */
  isApproximate(): boolean
  /** Earlier records have expired. */
  recordsFrom: number
}

export interface SelectOptions {
  /** By default, all that requests have. */
  filters?: readonly string[]
  span?: Span
  maxPeriodMs?: number
  /** Roll-ups are of use only if they hold every value of this slice. */
  wholeSlice?: string
}

/** Up to both of these, reading the records is quick, and gives finer steps. */
const SHORT_RANGE_MS = 2 * DAY_MS
const FEW_RECORDS = 250_000

/** Tallies keep a path only where it names a procedure, and tags only if they keep them whole. */
const canFilter = ({ keys }: Kind, name: string) =>
  name !== 'path' && (tagKeyOf(name) === undefined ? name : 'tags') in keys

export function createScope(
  store: Store,
  parameters: Record<string, string>,
  now: number,
  recordsFrom = 0,
): Scope {
  function parameter(name: string) {
    const value = parameters[name] || undefined
    if (value && value.length > LIMITS.stringLength)
      throw malformed(name, `at most ${LIMITS.stringLength} characters`)
    return value
  }
  const to = parseTime('to', parameter('to'), now) ?? now + 1
  const from = parseTime('from', parameter('from'), now) ?? to - DAY_MS
  if (from >= to) throw malformed('from', 'earlier than to')

  const tagNames = Object.keys(parameters).filter((name) => tagKeyOf(name) !== undefined)
  if (tagNames.length > MAX_TAG_FILTERS)
    throw malformed('the number of tag filters', `at most ${MAX_TAG_FILTERS}`)

  const givenOf = (filters: readonly string[]) =>
    filters.flatMap((name) => (name === ANY_TAG ? tagNames : name)).filter(parameter)
  const whereEver = (filters: readonly string[]) =>
    givenOf(filters).flatMap((name) => sliceOf(store.dialect, name).where(parameter(name) ?? ''))

  let reading: Promise<Ledger> | undefined
  let ledger: Ledger | undefined
  let isApproximate = false
  async function allowRollUps({ ifLarge } = { ifLarge: false }) {
    reading ??= currentLedger(store)
    const read = await reading
    const records = cover(read, { from, to }).builds.reduce((sum, build) => sum + build.records, 0)
    const isLarge = to - from > SHORT_RANGE_MS || records > FEW_RECORDS || from < recordsFrom
    if (isLarge || !ifLarge) ledger = read
  }

  const coverages = new Map<string, Coverage>()
  function coverageOf(kind: Kind, options: SelectOptions): Coverage {
    const { filters = ALL_FILTERS, span = { from, to }, maxPeriodMs, wholeSlice } = options
    if (!ledger || !givenOf(filters).every((name) => canFilter(kind, name))) return onlyRecords(span)
    const key = [span.from, span.to, maxPeriodMs].join()
    const coverage = coverages.get(key) ?? cover(ledger, span, maxPeriodMs)
    coverages.set(key, coverage)
    if (!coverage.builds.length || (wholeSlice && !isComplete(coverage, wholeSlice))) return onlyRecords(span)
    isApproximate = true
    return coverage
  }
  return {
    allowRollUps,
    sampledBuilds: async (options) =>
      ledger && coverageOf(REQUESTS, options).builds.length
        ? findSampled(store, ledger, options.span ?? { from, to }, now)
        : [],
    recordsFrom,
    isApproximate: () => isApproximate,
    select: (kind, options = {}) => ({
      store,
      kind,
      coverage: coverageOf(kind, options),
      where: whereEver(options.filters ?? ALL_FILTERS),
    }),
    store,
    from,
    to,
    parameter,
    isOn(name) {
      const value = parameter(name) ?? 'false'
      if (value !== 'true' && value !== 'false') throw malformed(name, 'true or false')
      return value === 'true'
    },
    whereEver,
    identify: (...names) =>
      names.map((name) => {
        if (parameters[name] === undefined) throw malformed(name, 'given')
        return [name, '=', parameter(name) ?? '']
      }),
  }
}

const UNITS_MS: Record<string, number> = { s: 1000, m: MINUTE_MS, h: HOUR_MS, d: DAY_MS }

export function parseTime(name: string, text: string | undefined, now: number): number | undefined {
  if (text === undefined) return undefined
  const [, amount, unit = ''] = /^-(\d{1,6})([smhd])$/.exec(text) ?? []
  if (amount) return now - Number(amount) * (UNITS_MS[unit] ?? 0)
  // Ten digits are this century in seconds, as `date +%s` prints it, and early 1970 in milliseconds.
  if (/^\d{10}(\.\d+)?$/.test(text)) return Math.ceil(Number(text) * 1000)
  if (/^\d{1,16}(\.\d+)?$/.test(text)) return Math.ceil(Number(text))
  // A "+" that was not escaped in a query string arrives as a space.
  const iso = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[-+ ]\d\d:?\d\d)?)?$/i.exec(text)
  const time = iso
    ? Date.parse(`${iso[1]}T${iso[2] ?? '00:00'}${iso[3]?.replace(' ', '+') ?? 'Z'}`)
    : Number.NaN
  if (Number.isNaN(time))
    throw malformed(name, 'epoch milliseconds, an ISO 8601 time, or a form like -15m, -6h or -7d')
  return time
}
