import { DAY_MS, HOUR_MS } from '../limits.js'
import { stepSql } from '../queries/numbers.js'
import { procedurePathSql } from '../queries/safe-paths.js'
import type { UploadTable } from '../store/schema.js'
import type { Cell, Rows, Store } from '../store/store.js'
import { chooseSlices } from './choose-slices.js'
import { inChunks } from './chunks.js'
import { withCourse } from './courses.js'
import { asOf, type Coverage, cover, EVER, type Span } from './coverage.js'
import { writeHistogram } from './histogram.js'
import type { Kind } from './kind.js'
import { type Build, enterBuilds, hoursOf, type Ledger, newBuildId, periodOf } from './ledger.js'
import { OTHER_KINDS } from './other-kinds.js'
import { DEPENDENCIES, ERROR_STEP_MS, ERRORS, REQUESTS } from './request-kinds.js'
import { writeSample } from './samples.js'
import { selectTallies, type WithHistograms } from './select-tallies.js'
import { findSuperseded, SUPERSEDED } from './superseded.js'
import { plainKeys } from './tally.js'

export interface Work {
  store: Store
  recordsAStep?: number
  signal?: AbortSignal
}

interface Job extends Work {
  /** What the new builds will hold. */
  coverage: Coverage
  periodMs: number
  /** By their time. */
  builds: Map<number, Build>
  /** ClickHouse takes two rows of one build for twins unless these differ. */
  rowIndexes: { next: number }
}

/** An hour that has a build costs only its new records. `tables` are those that have any. */
export async function buildHours(
  work: Work,
  ledger: Ledger,
  hours: number[],
  tables: Set<UploadTable>,
  storedBefore: number,
) {
  const span: Span = { from: Math.min(...hours), to: Math.max(...hours) + HOUR_MS }
  const all = asOf(cover(ledger, span, HOUR_MS), storedBefore)
  const coverage = { ...all, builds: all.builds.filter(({ time }) => hours.includes(time)) }
  const builds = hours.map((time) => emptyBuild(time, HOUR_MS, storedBefore))
  await fill(work, coverage, builds, (table) => coverage.builds.length > 0 || tables.has(table))
}

/** Merges the builds of each day's hours. */
export async function buildDays(work: Work, ledger: Ledger, days: number[], storedBefore: number) {
  const partsOf = (day: number) => hoursOf(day).flatMap((hour) => ledger.hours.get(hour) ?? [])
  const builds = days.map((day) => ({
    ...emptyBuild(day, DAY_MS, storedBefore),
    hours: Object.fromEntries(partsOf(day).map(({ time, id }) => [time, id])),
  }))
  await fill(work, { builds: days.flatMap(partsOf), records: [] }, builds, () => true)
}

const emptyBuild = (time: number, periodMs: number, storedBefore: number): Build => ({
  id: newBuildId(),
  time,
  periodMs,
  storedBefore,
  records: 0,
  firstTime: time + periodMs - 1,
  lastTime: time,
  slices: [],
  partial: [],
})

async function fill(
  work: Work,
  coverage: Coverage,
  builds: Build[],
  mayHaveRows: (table: UploadTable) => boolean,
) {
  const periodMs = builds[0]?.periodMs ?? HOUR_MS
  const byTime = new Map(builds.map((build) => [build.time, build]))
  const job: Job = { ...work, coverage, periodMs, builds: byTime, rowIndexes: { next: 0 } }
  if (mayHaveRows('requests')) await writeRequests(job)
  for (const kind of OTHER_KINDS) if (mayHaveRows(kind.source)) count(job, await writeTallies(job, kind))
  if (mayHaveRows('vitals')) await writeSuperseded(job)
  for (const build of builds) await writeSample(work.store, build)
  await enterBuilds(work.store, builds)
}

async function writeRequests(job: Job) {
  const { store, coverage } = job
  const procedures = await procedurePathSql(store, coverage)
  const { kinds, partial } = await chooseSlices(store, coverage)
  if (procedures.isPartial) partial.add('procedure')
  for (const build of job.builds.values())
    Object.assign(build, { slices: kinds.map(({ name }) => name), partial: [...partial] })

  count(job, await writeTallies(job, { ...REQUESTS, keys: { ...REQUESTS.keys, path: procedures.sql } }))
  await writeTallies(job, DEPENDENCIES)
  for (const kind of kinds)
    await writeTallies(job, job.periodMs === DAY_MS ? withCourse(store.dialect, kind) : kind)
  if (job.periodMs === HOUR_MS) await writeTallies(job, ERRORS, ERROR_STEP_MS)
}

async function writeSuperseded(job: Job) {
  const { store, coverage } = job
  if (coverage.builds.length)
    await writeTallies({ ...job, coverage: { ...coverage, records: [] } }, SUPERSEDED)
  await write(job, SUPERSEDED, await findSuperseded(store, coverage.records, EVER, []))
}

type Row = WithHistograms & { time: number }

async function writeTallies(job: Job, kind: Kind, stepMs = job.periodMs) {
  const { store, coverage, signal } = job
  signal?.throwIfAborted()
  const ask = {
    groups: { time: stepSql(stepMs), ...plainKeys(...Object.keys(kind.keys)) },
    totals: Object.keys(kind.totals),
  }
  const histograms = Object.keys(kind.histograms ?? {})
  return write(
    job,
    kind,
    await selectTallies<Row & Counted>({ store, kind, coverage, where: [] }, ask, histograms),
  )
}

/** Gives the rows that belong to one of the job's builds. */
async function write<Written extends Row>(job: Job, kind: Kind, found: Written[]): Promise<Written[]> {
  const { store, periodMs, rowIndexes } = job
  const buildOf = ({ time }: Row) => job.builds.get(periodOf(time, periodMs))
  const kept = found.filter(buildOf)
  for (const rows of inChunks(kept)) {
    job.signal?.throwIfAborted()
    const buildIds = rows.map((row) => buildOf(row)?.id ?? 0)
    const columns: Rows['columns'] = {
      kind: kind.name,
      periodMs,
      storedAt: Date.now(),
      buildId: buildIds,
      batchId: buildIds.map(String),
      rowIndex: rows.map(() => rowIndexes.next++),
    }
    for (const name of ['time', ...Object.keys({ ...kind.keys, ...kind.totals })])
      columns[name] = rows.map((row) => row[name as keyof Written] as Cell)
    for (const name of Object.keys(kind.histograms ?? {}))
      columns[name] = rows.map((row) => writeHistogram(row.histogram(name)))
    await store.insert(kind.table, { count: rows.length, columns })
  }
  return kept
}

type Counted = Pick<Build, 'time' | 'records' | 'firstTime' | 'lastTime'>

function count({ builds }: Job, rows: Counted[]): void {
  for (const { time, records, firstTime, lastTime } of rows) {
    const build = builds.get(time) as Build
    build.records += records
    build.firstTime = Math.min(build.firstTime, firstTime)
    build.lastTime = Math.max(build.lastTime, lastTime)
  }
}
