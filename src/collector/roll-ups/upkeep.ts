import { setTimeout } from 'node:timers/promises'
import type { RecordSelector } from '../deletions.js'
import type { Arrivals } from '../ingest/arrivals.js'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../limits.js'
import { planMemory } from '../memory.js'
import { messageOf } from '../refusal.js'
import { removeExpired } from '../retention.js'
import type { Settings } from '../settings.js'
import { createReadLanes } from '../store/read-lanes.js'
import type { Store } from '../store/store.js'
import { deleteRecords } from './delete-records.js'
import { readLedger } from './ledger.js'
import { prune } from './prune.js'
import { createRightOfWay } from './right-of-way.js'
import { audit, type Census, sweep } from './sweep.js'

/** The collector's work in the background: roll-ups and retention. */
export interface Upkeep {
  /** Removes these records from the store and from its roll-ups. */
  deleteRecords(selector: RecordSelector): Promise<void>
  /** Runs a query that someone waits for. Sweeps stand back meanwhile. */
  giveWayTo<Answer>(query: () => Promise<Answer>): Promise<Answer>
  stop(): Promise<void>
}

const TICK_MS = 500
const AUDIT_INTERVAL_MS = 6 * HOUR_MS

/** An SDK resends for up to 7 days, so older hours are counted again only at the start. */
const AUDITED_MS = 8 * DAY_MS

/** Uploads have paused after this long, and a sweep then takes nothing from them. */
const QUIET_MS = 2000

/** Views read the records that wait. Fewer than these cost them less than a sweep costs the collector. */
const WORTH_A_SWEEP = { whenQuiet: 500, whenBusy: 50_000 }

/** With this many records to roll up at the start, as after an upgrade, the operator is told. */
const LARGE_BACKLOG = 100_000

/** While uploads go on, sweeps take at most a tenth of the time. */
const PAUSE_FACTOR = 9

/** Rolls all up and removes old data now and every hour, and rolls up in between whenever much is waiting. */
export function startUpkeep(store: Store, arrivals: Arrivals, settings: Settings): Upkeep {
  const { retentionDays, warn } = settings
  const { recordsAStep } = planMemory(settings.memoryLimitBytes)
  const lane = createReadLanes(1)
  const stopping = new AbortController()
  let interrupting = new AbortController()
  const due = { round: 0, audit: 0, busySweep: Date.now() + MINUTE_MS, voidSweep: Number.POSITIVE_INFINITY }
  let recordsSeen = 0
  const { giveWayTo, inBackground } = createRightOfWay()

  const settledAt = () => Math.min(arrivals.oldestPending(), Date.now() - store.settleMs)
  const attempt = (failure: string, work: () => Promise<void>) =>
    work().then(
      () => true,
      (error) => {
        if ((error as Error).name !== 'AbortError') warn(`${failure}: ${messageOf(error)}`)
        return false
      },
    )

  const rollUp = (choose?: (waiting: Census) => number[]) =>
    attempt('records could not be rolled up, so long views read them instead', async () => {
      await sweep({
        store: inBackground(store, interrupting.signal),
        recordsAStep,
        storedBefore: settledAt(),
        choose,
        signal: interrupting.signal,
      })
      const marks = [...(await readLedger(store)).voidHours.values()]
      due.voidSweep = Math.max(Math.min(...marks) + store.settleMs, Date.now() + QUIET_MS)
    })

  async function round() {
    const now = Date.now()
    if (now >= due.audit) {
      const from = now - Math.min(due.audit ? AUDITED_MS : Number.POSITIVE_INFINITY, retentionDays * DAY_MS)
      due.audit = now + AUDIT_INTERVAL_MS
      await attempt('roll-ups could not be checked', () =>
        audit(inBackground(store, stopping.signal), from, settledAt()),
      )
    }
    // Records are rolled up before they expire, so that lowering the retention loses no trend.
    let backlog = 0
    const isDone = await rollUp((waiting) => {
      backlog = [...waiting.values()].reduce((sum, { records }) => sum + records, 0)
      if (due.round === 0 && backlog >= LARGE_BACKLOG)
        warn(
          `rolling up ${backlog.toLocaleString('en')} records in the background; long views are slow until then`,
        )
      return [...waiting.keys()]
    })
    if (interrupting.signal.aborted) return
    if (isDone && due.round === 0 && backlog >= LARGE_BACKLOG) warn('all records are rolled up')
    due.round = now + HOUR_MS
    await attempt('old data could not be removed', () => removeExpired(store, retentionDays, Date.now()))
    await attempt('old roll-ups could not be removed', () => prune(store, settings, Date.now()))
  }

  async function tick(): Promise<unknown> {
    const now = Date.now()
    if (now >= due.round) return round()
    if (now >= due.voidSweep) {
      due.voidSweep = now + MINUTE_MS
      return rollUp()
    }
    const isQuiet = arrivals.latest() < settledAt() - QUIET_MS
    if (arrivals.records() - recordsSeen < WORTH_A_SWEEP.whenQuiet || (!isQuiet && now < due.busySweep))
      return
    if (isQuiet) recordsSeen = arrivals.records()
    await rollUp((waiting) => chooseHours(waiting, now, isQuiet))
    due.busySweep = Date.now() + Math.max(MINUTE_MS, PAUSE_FACTOR * (Date.now() - now))
  }

  async function keepUp() {
    while (!stopping.signal.aborted) {
      await lane.run(tick)
      await setTimeout(TICK_MS, undefined, { signal: stopping.signal, ref: false }).catch(() => {})
    }
  }
  const keepingUp = keepUp()

  return {
    deleteRecords(selector) {
      // A sweep of a whole store can take long, and loses little by starting over.
      interrupting.abort()
      return lane.run(async () => {
        if (!stopping.signal.aborted) interrupting = new AbortController()
        await deleteRecords(store, selector, Date.now() - retentionDays * DAY_MS).finally(() => {
          due.voidSweep = Date.now() + store.settleMs + TICK_MS
        })
      })
    },
    giveWayTo,
    async stop() {
      stopping.abort()
      interrupting.abort()
      await Promise.all([keepingUp, lane.drained()])
    },
  }
}

/** A late batch rewrites its whole hour, so hours that are over wait until many records do. */
function chooseHours(waiting: Census, now: number, isQuiet: boolean): number[] {
  const hours = [...waiting.keys()]
  const recordsOf = (hour: number) => waiting.get(hour)?.records ?? 0
  const late = hours.filter((hour) => hour + HOUR_MS <= now).reduce((sum, hour) => sum + recordsOf(hour), 0)
  if (late >= WORTH_A_SWEEP[isQuiet ? 'whenQuiet' : 'whenBusy']) return hours
  return hours.filter((hour) => recordsOf(hour) >= WORTH_A_SWEEP.whenBusy)
}
