import type { Client } from '../core/client.js'
import { MESSAGE_VERSION, type Offer, type OutboxStatus } from '../delivery/messages.js'
import { countDrops, type Parcel } from '../delivery/parcel.js'
import { withDeadline } from '../delivery/timers.js'
import type { Stash } from './stash.js'
import { activeRegistration } from './worker-link.js'

/** For the worker to become active, and then to store what it is offered. */
const WORKER_TIMEOUT_MS = 5000
const STATUS_TIMEOUT_MS = 15_000
/** After the worker has failed, the page sends by itself for this long. */
const DISTRUST_MS = 60_000

/** Gives a page's parcels to the service worker, and learns what became of them. */
export interface Handover {
  /** Registers the worker. Without consent nothing is registered. */
  connect(): void
  /** Offers all that is queued. Resolves to whether the worker took it. */
  offer(force?: boolean): Promise<boolean>
  isReady(): boolean
  /** For page exit: offers without waiting for a reply. */
  post(parcels: Parcel[]): void
  purge(): Promise<void>
  /** By id, the parcels in the outbox, with the number of this page's own records in each. */
  readonly handed: ReadonlyMap<string, number>
}

export function createHandover(client: Client, channel: string, stash: Stash): Handover {
  const { queue, batcher } = client
  const { worker } = client.options()
  const handed = new Map<string, number>()
  const onOffer = new Set<Parcel>()
  let registration: ServiceWorkerRegistration | undefined
  let connected: Promise<unknown> | undefined
  let distrustedUntil = 0

  const send = (fields: Partial<Offer>, ports: MessagePort[] = []) => {
    const active = registration?.active
    const { headers } = client
    const offer: Offer = {
      phasewire: MESSAGE_VERSION,
      channel,
      parcels: [],
      headers,
      maxBytes: client.maxQueueBytes(),
    }
    active?.postMessage({ ...offer, ...fields }, ports)
    return !!active
  }

  const find = async (mayRegister: boolean) => {
    if (worker) registration = await activeRegistration(worker, mayRegister)
  }

  const book = (asked: [string, number][], { held, drops, unreported, retryAt, notBefore }: OutboxStatus) => {
    for (const [id, count] of asked)
      if (!held.includes(id) && handed.delete(id)) batcher.book(count, count ? drops[id] : {})
    Object.assign(queue, { retryAt, notBefore })
    batcher.report(unreported)
    if (countDrops(unreported)) client.wake()
  }

  const exchange = async (force?: boolean) => {
    const parcels = [...queue.parcels.values()].filter((parcel) => !onOffer.has(parcel))
    const { port1, port2 } = new MessageChannel()
    const reply = <Data>(timeoutMs: number) =>
      withDeadline(new Promise<Data>((resolve) => (port1.onmessage = ({ data }) => resolve(data))), timeoutMs)

    for (const parcel of parcels) onOffer.add(parcel)
    const isStored = send({ parcels, force }, [port2]) && (await reply<boolean>(WORKER_TIMEOUT_MS))
    for (const parcel of parcels) {
      onOffer.delete(parcel)
      // An exit upload or a withdrawal may have settled it meanwhile.
      if (!isStored || !queue.parcels.has(parcel.id)) continue
      handed.set(parcel.id, parcel.inherited ? 0 : parcel.count)
      queue.remove(parcel)
      stash.remove(parcel)
    }
    if (isStored) {
      const asked = [...handed]
      const status = await reply<OutboxStatus>(STATUS_TIMEOUT_MS)
      if (status) book(asked, status)
    }
    port1.close()
    return !!isStored
  }

  return {
    handed,
    connect() {
      connected ??= withDeadline(find(true), WORKER_TIMEOUT_MS)
    },
    async offer(force) {
      if (!worker || Date.now() < distrustedUntil) return false
      await connected
      await client.readHeaders()
      const isTaken = !client.seal() || (await exchange(force))
      if (!isTaken && registration?.active) distrustedUntil = Date.now() + DISTRUST_MS
      client.storage = isTaken ? undefined : 'memory'
      return isTaken
    },
    isReady: () => !!registration?.active && !client.storage,
    post: (parcels) => send({ parcels }),
    async purge() {
      for (const count of handed.values()) batcher.book(count, { consent: count })
      handed.clear()
      if (!registration) await find(false)
      send({ purge: true })
    },
  }
}
