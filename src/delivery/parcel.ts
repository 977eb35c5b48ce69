import type { DropReason, Drops, Payload } from '../wire/batch.js'
import { sliceBatch } from '../wire/native.js'

/** An encoded batch on its way. This is also the stored form, in the outbox and in the exit stash. */
export interface Parcel extends Omit<Payload, 'path'> {
  id: string
  url: string
  /** Epoch milliseconds, like `notBefore`. */
  createdAt: number
  /** The receiver asked for no upload before this time. */
  notBefore?: number
  /** The drop report inside the body, which must be made again if the parcel is dropped too. */
  report?: Drops
  /** It was recorded by an earlier page, and so is not in this one's statistics. */
  inherited?: true
  /** A copy is in the exit stash, so a later page may offer it again. */
  stashed?: true
}

export const countDrops = (drops: Drops): number =>
  Object.values(drops).reduce((sum, count) => sum + count, 0)

export function addDrops(total: Drops, more: Drops = {}): Drops {
  for (const [reason, count] of Object.entries(more) as [DropReason, number][]) {
    if (count) total[reason] = (total[reason] ?? 0) + count
  }
  return total
}

/** The halves' ids follow from the whole's, so senders that split the same batch send the same halves. */
export function split<Whole extends Parcel>(parcel: Whole): Whole[] {
  const middle = parcel.count >> 1
  const half = (id: string, start: number, end: number, report?: Drops) => ({
    ...parcel,
    id,
    report,
    count: end - start,
    body: sliceBatch(parcel.body, start, end, { id, dropped: report }),
  })
  return [half(`${parcel.id}.0`, 0, middle, parcel.report), half(`${parcel.id}.1`, middle, parcel.count)]
}
