import type { Offer, OutboxStatus } from '../src/delivery/messages.js'
import { addDrops, countDrops } from '../src/delivery/parcel.js'
import { NATIVE, OTLP, type UploadHeaders } from '../src/delivery/protocol.js'
import { createQueue } from '../src/delivery/queue.js'
import { upload } from '../src/delivery/upload.js'
import type { Drops } from '../src/wire/batch.js'
import type { Outbox, Receipts, StoredParcel } from './outbox.js'

const MAX_RECEIPTS = 500

/** The queue of one service at one endpoint, written through to the outbox. */
export interface Channel {
  /** Takes up what an earlier worker stored. */
  restore(parcels: StoredParcel[], receipts?: Receipts): void
  /** Resolves to whether the offered parcels are now safe with the worker. */
  accept(offer: Offer): Promise<boolean>
  drain(force?: boolean): Promise<void>
  /** When to drain again, or `Infinity` if there is no point. */
  dueAt(): number
  /** Hands over the unreported drops, so only one page gets them. */
  takeStatus(): OutboxStatus
}

export function createChannel(channel: string, outbox: Outbox): Channel {
  const settled = new Map<string, Drops>()
  const worthStoring = new Set<string>()
  let unreported: Drops = {}
  let headers: UploadHeaders | undefined
  let hasHeardFromPage = false
  let maxBytes = Infinity
  let lastWrite: Promise<unknown> | undefined
  let draining = Promise.resolve()

  const save = (remove?: string, put?: StoredParcel[]) => {
    const receipts = { channel, settled: [...settled].filter(([id]) => worthStoring.has(id)), unreported }
    lastWrite = outbox.write({ remove, put, receipts })
    return lastWrite
  }

  const queue = createQueue<StoredParcel>({
    send: (parcel, options) => upload(fetch, parcel, headers, options, parcel.otlp ? OTLP : NATIVE),
    maxBytes: () => maxBytes,
    onSettled({ offeredAs, stashed, report }, drops) {
      addDrops(addDrops(unreported, drops), report)
      settled.set(offeredAs, addDrops(settled.get(offeredAs) ?? {}, drops))
      // A stashed parcel will be offered again by the next page, and must not be uploaded again then.
      if (stashed || countDrops(drops)) worthStoring.add(offeredAs)
      for (const id of settled.keys()) {
        if (settled.size <= MAX_RECEIPTS) break
        settled.delete(id)
        worthStoring.delete(id)
      }
    },
    onReplaced: (parcel, replacements) => save(parcel.id, replacements),
  })

  const parcels = () => [...queue.parcels.values()]
  const heldIds = () => parcels().map((parcel) => parcel.offeredAs)
  const lacksHeaders = () => !hasHeardFromPage && parcels().some((parcel) => parcel.needsHeaders)

  return {
    restore(stored, receipts) {
      for (const [id, drops] of receipts?.settled ?? []) {
        settled.set(id, drops)
        worthStoring.add(id)
      }
      addDrops(unreported, receipts?.unreported)
      for (const parcel of stored.sort((a, b) => a.createdAt - b.createdAt)) queue.add(parcel)
    },

    async accept(offer) {
      if (offer.purge) {
        queue.dropAll('consent')
        settled.clear()
        unreported = {}
        return !!(await save())
      }
      hasHeardFromPage = true
      headers = offer.headers ?? headers
      maxBytes = offer.maxBytes ?? maxBytes

      const held = new Set(heldIds())
      const fresh = offer.parcels
        .filter(({ id }) => !held.has(id) && !settled.has(id))
        .map((parcel) => ({ ...parcel, channel, offeredAs: parcel.id, needsHeaders: !!headers }))
      const written = fresh.length ? save(undefined, fresh) : lastWrite
      // Queued before the write ends, so that a purge or a second offer that comes meanwhile finds them.
      for (const parcel of fresh) queue.add(parcel)
      const isStored = (await written) !== false || !offer.parcels.length
      if (!isStored) for (const parcel of fresh) queue.remove(parcel)
      return isStored
    },

    drain(force) {
      draining = draining.then(async () => {
        if (!lacksHeaders()) await queue.drain(force)
        await lastWrite
      })
      return draining
    },

    dueAt: () =>
      !queue.parcels.size || lacksHeaders() ? Infinity : Math.max(queue.retryAt, queue.notBefore),

    takeStatus() {
      const { notBefore } = queue
      const status = { held: heldIds(), drops: Object.fromEntries(settled), unreported, notBefore }
      unreported = {}
      if (countDrops(status.unreported)) save()
      return status
    },
  }
}
