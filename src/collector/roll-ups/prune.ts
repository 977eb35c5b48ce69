import { DAY_MS, HOUR_MS, MINUTE_MS } from '../limits.js'
import type { Settings } from '../settings.js'
import { TALLY_TABLES } from '../store/schema.js'
import { amongNumbers } from '../store/sql.js'
import type { Store } from '../store/store.js'
import { inChunks } from './chunks.js'
import { type Entry, type Ledger, periodOf, readLedger } from './ledger.js'
import { HOUR_SAMPLE_LIFE_MS } from './samples.js'

/** A view of the last 30 days may begin in any hour, however soon the records expire. */
const MIN_HOURLY_DAYS = 33

/** No query that has read the ledger is still running after this long. */
const READER_GRACE_MS = 10 * MINUTE_MS

/** Tallies that no entry names after this long are those of a build that was cut short. */
const BUILDER_GRACE_MS = HOUR_MS

type Retention = Pick<Settings, 'retentionDays' | 'rollUpDays'>

/** Removes roll-ups that have expired or were replaced. */
export async function prune(
  store: Store,
  { retentionDays, rollUpDays }: Retention,
  now: number,
): Promise<void> {
  const daysAgo = (days: number) => periodOf(now - days * DAY_MS, DAY_MS)
  const oldestDay = daysAgo(Math.max(rollUpDays, retentionDays))
  const oldestHour = Math.max(oldestDay, daysAgo(Math.max(retentionDays + 2, MIN_HOURLY_DAYS)))

  const ledger = await readLedger(store)
  const hasExpired = ({ kind, time, periodMs }: Entry) => {
    if (kind === 'checkpoint') return false
    const isMerged = periodMs !== DAY_MS && ledger.days.has(periodOf(time, DAY_MS))
    return time < (isMerged ? oldestHour : oldestDay)
  }
  const spent = ledger.entries.filter((entry) => hasExpired(entry) || isReplaced(entry, ledger, now))
  for (const ids of inChunks(spent.map(({ batchId }) => batchId)))
    await store.remove('roll_ups', [['batchId', 'IN', ids]])

  const hourSamplesFrom = now - HOUR_SAMPLE_LIFE_MS - READER_GRACE_MS
  const spentSamples = new Set(
    ledger.entries
      .filter(({ periodMs, time }) => periodMs === HOUR_MS && time < hourSamplesFrom)
      .map(({ id }) => id),
  )

  // The tallies of the entries that went just now may still be read, and go the next time.
  const named = new Set(ledger.entries.map(({ id }) => id))
  for (const table of [...TALLY_TABLES, 'request_samples'] as const) {
    await store.expire(table, oldestDay)
    const rows = await store.select<{ id: number; storedAt: number }>({
      from: table,
      groups: { id: 'buildId' },
      values: { storedAt: 'max(storedAt)' },
    })
    const unwanted = rows.filter(({ id, storedAt }) =>
      named.has(id) ? table === 'request_samples' && spentSamples.has(id) : storedAt < now - BUILDER_GRACE_MS,
    )
    for (const ids of inChunks(unwanted.map(({ id }) => id)))
      await store.remove(table, [amongNumbers('buildId', ids)])
  }
}

/** A void mark stays until its hour expires, as a slow collector may yet enter a build from before it. */
function isReplaced(entry: Entry, { hours, days, storedBefore, entries }: Ledger, now: number): boolean {
  if (entry.kind !== 'build') return entry.kind === 'checkpoint' && entry.storedBefore < storedBefore
  const currentId = (entry.periodMs === DAY_MS ? days : hours).get(entry.time)?.id
  if (currentId === entry.id) return false
  return entries.some(({ id, storedAt }) => id === currentId && storedAt < now - READER_GRACE_MS)
}
