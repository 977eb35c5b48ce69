import type { Parcel } from '../delivery/parcel.js'
import type { Queue } from '../delivery/queue.js'
import type { Handover } from './handover.js'
import type { Stash } from './stash.js'

/** Half of the 64 KiB that all keepalive requests of a page share. The rest is left for the app's beacons. */
const KEEPALIVE_BYTES = 32_000

/**
 * Returns what a page does with its queue when it may be about to go. No one way is sure, so a batch takes
 * all three: a keepalive request, the stash and the worker. The collector counts it once.
 */
export function createExit(queue: Queue, stash: Stash, handover: Handover): (isFreezing?: boolean) => void {
  const inFlight = new Set<Parcel>()

  const sendWithKeepalive = (parcel: Parcel) => {
    const { size } = new Blob([parcel, ...inFlight].map(({ body }) => body))
    if (Date.now() < queue.notBefore || size > KEEPALIVE_BYTES) return
    inFlight.add(parcel)
    queue.attempt(parcel, { keepalive: true }).then(() => inFlight.delete(parcel))
  }

  return (isFreezing) => {
    // An OTLP receiver would count every copy, so such a batch takes one way. That is the worker, unless
    // there is none, or the page enters the back/forward cache, from which Chromium loses messages.
    const isRequestBest = () => !queue.retryAt && (isFreezing || !handover.post({}))
    const queued = [...queue.parcels.values()]
    for (const parcel of [...queued, ...handover.uploading]) {
      const isOnItsWay = parcel.stashed || handover.uploading.has(parcel)
      if (!inFlight.has(parcel) && (!parcel.otlp || (!isOnItsWay && isRequestBest())))
        sendWithKeepalive(parcel)
    }
    const parcels = queued.filter((parcel) => !parcel.otlp || !inFlight.has(parcel))
    stash.save(parcels)
    if (parcels.length) handover.post({ parcels })
  }
}
