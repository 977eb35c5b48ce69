import type { DropReason, Drops } from '../wire/batch.js'
import { type Parcel, split } from './parcel.js'
import { backoffMs } from './retry-policy.js'
import { type Reply, UPLOAD_TIMEOUT_MS, type UploadOptions } from './upload.js'

const MAX_AGE_MS = 7 * 24 * 3_600_000
/** A collector that hangs must not take the connections that the app needs for the same host. */
const MAX_UPLOADS_AT_ONCE = 2

export interface QueueOptions<Item extends Parcel> {
  send(parcel: Item, options: UploadOptions): Promise<Reply | undefined>
  maxBytes(): number
  /** The parcel's way has ended. Its records were delivered, apart from `drops`. */
  onSettled(parcel: Item, drops: Drops): void
  /** Lets a store follow: `parcel` is gone, and these stand in its place. */
  onReplaced?(parcel: Item, replacements: Item[]): void
}

/** Holds plain data only, with no timer or promise, so that edge invocations can share one. */
export interface Queue<Item extends Parcel = Parcel> {
  readonly parcels: ReadonlyMap<string, Item>
  /** When our own backoff ends, in epoch milliseconds. */
  retryAt: number
  /** When the receiver allows uploads again. Not even a forced drain comes earlier. */
  notBefore: number
  /** Drops the oldest parcels if the queue grows too big. */
  add(parcel: Item): void
  /** Forgets a parcel that something else has taken over. */
  remove(parcel: Item): void
  dropAll(reason: DropReason): void
  /** Uploads one parcel now. Resolves to whether the receiver gave a verdict. */
  attempt(parcel: Item, options: UploadOptions): Promise<boolean>
  /** Uploads until none is left, one fails, or the time `until` comes. */
  drain(force?: boolean, until?: number): Promise<void>
}

export function createQueue<Item extends Parcel>({
  send,
  maxBytes,
  onSettled,
  onReplaced,
}: QueueOptions<Item>): Queue<Item> {
  const parcels = new Map<string, Item>()
  // Leases, not flags: an edge runtime may cancel a sender that then never gives its parcel back.
  const leasedUntil = new Map<Item, number>()
  let bytes = 0
  let failures = 0

  const remove = (parcel: Item) => {
    if (parcels.delete(parcel.id)) bytes -= parcel.body.length
  }

  const replace = (parcel: Item, replacements: Item[]) => {
    remove(parcel)
    onReplaced?.(parcel, replacements)
    for (const replacement of replacements) queue.add(replacement)
  }

  const settle = (parcel: Item, drops: Drops) => {
    onSettled(parcel, drops)
    replace(parcel, [])
  }

  const drop = (parcel: Item, reason: DropReason) => settle(parcel, { [reason]: parcel.count })

  const backOff = (parcel: Item, reply?: Reply) => {
    queue.retryAt = Date.now() + Math.max(reply?.askedDelayMs ?? 0, backoffMs(failures++))
    if (reply?.askedDelayMs || reply?.status === 429) parcel.notBefore = queue.retryAt
    // To the back, so that a batch which the receiver chokes on cannot hold up the rest.
    replace(parcel, [parcel])
  }

  const nextParcel = (now: number) => {
    for (const [parcel, until] of leasedUntil) if (until < now) leasedUntil.delete(parcel)
    for (const parcel of parcels.values()) {
      if (now - parcel.createdAt > MAX_AGE_MS) drop(parcel, 'expired')
      else if (!leasedUntil.has(parcel)) return parcel
    }
  }

  const queue: Queue<Item> = {
    parcels,
    retryAt: 0,
    notBefore: 0,
    remove,

    add(parcel) {
      if (parcels.has(parcel.id)) return
      parcels.set(parcel.id, parcel)
      bytes += parcel.body.length
      queue.notBefore = Math.max(queue.notBefore, parcel.notBefore ?? 0)
      // A parcel that can never fit must not push all the others out first.
      if (parcel.body.length > maxBytes()) drop(parcel, 'overflow')
      if (bytes <= maxBytes()) return
      // By age, not by place: a failed upload sends its parcel to the back.
      for (const oldest of [...parcels.values()].sort((a, b) => a.createdAt - b.createdAt)) {
        if (bytes > maxBytes() && !leasedUntil.has(oldest)) drop(oldest, 'overflow')
      }
    },

    dropAll(reason) {
      for (const parcel of parcels.values()) drop(parcel, reason)
    },

    async attempt(parcel, options) {
      leasedUntil.set(parcel, Date.now() + (options.timeoutMs ?? UPLOAD_TIMEOUT_MS))
      const reply = await send(parcel, options)
      leasedUntil.delete(parcel)
      if (!parcels.has(parcel.id)) return true

      if (!reply || reply.isRetryable) {
        backOff(parcel, reply)
        return false
      }
      if (reply.isDelivered) {
        failures = queue.retryAt = 0
        parcel.report = undefined
        settle(parcel, { rejected: Math.min(reply.rejected, parcel.count) })
      } else if (reply.status !== 413) drop(parcel, 'rejected')
      else if (parcel.count > 1 && !parcel.otlp) replace(parcel, split(parcel))
      else drop(parcel, 'oversized')
      return true
    },

    async drain(force, until = Infinity) {
      for (let now = Date.now(); now < until; now = Date.now()) {
        const parcel = nextParcel(now)
        const isTooEarly = now < queue.notBefore || (!force && now < queue.retryAt)
        if (!parcel || isTooEarly || leasedUntil.size >= MAX_UPLOADS_AT_ONCE) return
        if (!(await queue.attempt(parcel, { timeoutMs: Math.min(until - now, UPLOAD_TIMEOUT_MS) }))) return
      }
    },
  }
  return queue
}
