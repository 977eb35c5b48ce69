import type { Parcel } from '../delivery/parcel.js'
import type { Queue } from '../delivery/queue.js'
import type { Handover } from './handover.js'
import type { Stash } from './stash.js'

/** Half of the 64 KiB that all keepalive requests of a page share. The rest is left for the app's beacons. */
const KEEPALIVE_BYTES = 32_768

/**
 * Returns what a page does with its queue when it may be about to go. No one way is sure, so a batch takes
 * all three: the stash, the worker and a keepalive request. The collector counts it once.
 */
export function createExit(queue: Queue, stash: Stash, handover: Handover): (isFreezing?: boolean) => void {
  const inFlight = new Set<Parcel>()
  let inFlightBytes = 0

  const sendWithKeepalive = (parcel: Parcel) => {
    const bytes = new Blob([parcel.body]).size
    if (Date.now() < queue.notBefore || inFlightBytes + bytes > KEEPALIVE_BYTES) return false
    inFlight.add(parcel)
    inFlightBytes += bytes
    queue.attempt(parcel, { keepalive: true }).then(() => {
      inFlight.delete(parcel)
      inFlightBytes -= bytes
    })
    return true
  }

  return (isFreezing) => {
    const kept: Parcel[] = []
    for (const parcel of queue.parcels.values()) {
      // An OTLP receiver would count every copy, so such a batch takes one way. That is the worker, unless
      // there is none, or the page enters the back/forward cache, from which Chromium loses messages.
      const wantsRequest =
        !parcel.otlp || (!parcel.stashed && !queue.retryAt && (isFreezing || !handover.isReady()))
      const isSent = inFlight.has(parcel) || (wantsRequest && sendWithKeepalive(parcel))
      if (!parcel.otlp || !isSent) kept.push(parcel)
    }
    stash.save(kept)
    if (kept.length) handover.post(kept)
  }
}
