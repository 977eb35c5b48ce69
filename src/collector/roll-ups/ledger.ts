import { randomInt, randomUUID } from 'node:crypto'
import { DAY_MS, HOUR_MS } from '../limits.js'
import type { Store } from '../store/store.js'

/**
 * The tallies of one hour or one day. A build is never changed: its tallies are written first, and the ledger's
 * row then puts them in force in place of the period's earlier build. So one that a crash cut short is never
 * read, and of two that collectors make at once, only one is.
 */
export interface Build {
  id: number
  time: number
  periodMs: number
  /** It holds each record of its period whose `storedAt` is less. */
  storedBefore: number
  records: number
  firstTime: number
  lastTime: number
  /** The slices that have tallies. In the others, no call has a value, unless they are `partial`. */
  slices: string[]
  /** The slices that had too many values to keep them all. */
  partial: string[]
  /** For a day, the id of each hour's build that went into it, by the hour. */
  hours?: Record<number, number>
  /** Whether some of its calls are in `request_samples`. */
  hasSample?: boolean
  /** For a day, whether its hours have expired. It then takes no more records. */
  isSealed?: boolean
}

/** Which roll-ups are in force. */
export interface Ledger {
  /** Each record with a lesser `storedAt` is in its hour's build, unless that hour is void. */
  storedBefore: number
  hours: Map<number, Build>
  /** Only those that agree with `hours`, or whose hours have expired. */
  days: Map<number, Build>
  /** Each with the time of its latest mark. */
  voidHours: Map<number, number>
  entries: Entry[]
}

/** A row of the table `roll_ups`. */
export interface Entry extends Omit<Build, 'slices' | 'partial' | 'hours' | 'hasSample' | 'isSealed'> {
  kind: 'build' | 'void' | 'checkpoint'
  batchId: string
  storedAt: number
  detail: string
}

export const periodOf = (time: number, periodMs: number) => Math.floor(time / periodMs) * periodMs

export const hoursOf = (day: number) => Array.from({ length: 24 }, (_, hour) => day + hour * HOUR_MS)

export const isInSealedDay = ({ days }: Ledger, time: number) =>
  Boolean(days.get(periodOf(time, DAY_MS))?.isSealed)

export const newBuildId = () => randomInt(1, 2 ** 48)

const COLUMNS = 'kind batchId time periodMs storedAt storedBefore records firstTime lastTime detail'.split(
  ' ',
)

export async function readLedger(store: Store): Promise<Ledger> {
  // A checkpoint vouches for the builds written before it, so they are read after it.
  const [checkpoint] = await store.select<{ storedBefore: number | null }>({
    from: 'roll_ups',
    where: [['kind', '=', 'checkpoint']],
    values: { storedBefore: 'max(storedBefore)' },
  })
  const entries = await store.select<Entry>({
    from: 'roll_ups',
    values: { id: 'buildId', ...Object.fromEntries(COLUMNS.map((name) => [name, name])) },
  })

  const hours = latestBuilds(entries, HOUR_MS)
  const keptHours = new Set(hours.keys())
  const voidHours = new Map<number, number>()
  for (const { kind, time, storedAt } of entries) {
    if (kind === 'void' && storedAt >= (hours.get(time)?.storedBefore ?? 0))
      voidHours.set(time, Math.max(storedAt, voidHours.get(time) ?? 0))
  }
  for (const hour of voidHours.keys()) hours.delete(hour)

  const days = latestBuilds(entries, DAY_MS)
  for (const [day, build] of days) {
    const parts = build.hours ?? {}
    const isCurrent = (hour: number) => !voidHours.has(hour) && parts[hour] === hours.get(hour)?.id
    build.isSealed = Object.keys(parts).some((hour) => !keptHours.has(Number(hour)))
    if (!build.isSealed && !hoursOf(day).every(isCurrent)) days.delete(day)
  }
  return { storedBefore: checkpoint?.storedBefore ?? 0, hours, days, voidHours, entries }
}

const lastRead = new WeakMap<Store, { edition?: number; fingerprint: string; ledger: Ledger }>()

/** Like `readLedger`, for a reader that changes nothing in it. Entries are never edited, so a few sums show any news. */
export async function currentLedger(store: Store): Promise<Ledger> {
  const edition = store.edition?.()
  const last = lastRead.get(store)
  if (edition !== undefined && last?.edition === edition) return last.ledger
  const identity = store.dialect.hash('batchId', 'time', 'storedAt')
  const fingerprint = JSON.stringify(
    await store.select({
      from: 'roll_ups',
      values: { entries: 'count(*)', sum: `sum(${identity} % ${2 ** 32})` },
    }),
  )
  const ledger = last?.fingerprint === fingerprint ? last.ledger : await readLedger(store)
  lastRead.set(store, { edition, fingerprint, ledger })
  return ledger
}

/** Every collector must choose the same, so the id breaks a tie. */
function latestBuilds(entries: Entry[], periodMs: number): Map<number, Build> {
  const inOrder = entries
    .filter((entry) => entry.kind === 'build' && entry.periodMs === periodMs)
    .sort((a, b) => a.storedBefore - b.storedBefore || a.id - b.id)
  const latest = new Map(inOrder.map((entry) => [entry.time, entry]))
  return new Map([...latest].map(([time, entry]) => [time, { ...entry, ...JSON.parse(entry.detail) }]))
}

export async function enterBuilds(store: Store, builds: Build[]): Promise<void> {
  const column = <Name extends keyof Build>(name: Name) => builds.map((build) => build[name])
  await store.insert('roll_ups', {
    count: builds.length,
    columns: {
      kind: 'build',
      batchId: column('id').map(String),
      rowIndex: 0,
      storedAt: Date.now(),
      buildId: column('id'),
      time: column('time'),
      periodMs: column('periodMs'),
      storedBefore: column('storedBefore'),
      records: column('records'),
      firstTime: column('firstTime'),
      lastTime: column('lastTime'),
      detail: builds.map(({ slices, partial, hours, hasSample }) =>
        JSON.stringify({ slices, partial, hours, hasSample }),
      ),
    },
  })
}

export function enterCheckpoint(store: Store, storedBefore: number): Promise<void> {
  const now = Date.now()
  return store.insert('roll_ups', {
    count: 1,
    columns: {
      kind: 'checkpoint',
      batchId: randomUUID(),
      rowIndex: 0,
      time: now,
      storedAt: now,
      storedBefore,
    },
  })
}
