import type { Client } from '../core/client.js'
import type { Scheduler } from '../core/scheduler.js'
import { contain } from '../delivery/contain.js'
import type { Handover } from './handover.js'
import { createExit } from './page-exit.js'
import type { Stash } from './stash.js'
import { isChromium } from './tap.js'

/** On the window and not capturing, these come after web-vitals has reported its last values. */
const EVENTS = ['visibilitychange', 'pagehide', 'online', 'beforeunload']

export interface Lifecycle {
  /** The page is in the back/forward cache, or on its way there. */
  isFrozen?: boolean
  stop(): void
}

/** Saves what a page holds when it may go, and delivers when it is back. `settle` ends the waits for entries. */
export function followLifecycle(
  client: Client,
  scheduler: Scheduler,
  stash: Stash,
  handover: Handover,
  settle: () => void,
): Lifecycle {
  const { queue } = client
  const exit = createExit(queue, stash, handover)

  /** Chromium's last sure moment to reach the worker. Other browsers pass on a later message. */
  const onLeaving = () => {
    if (!client.options().worker || !isChromium()) return
    settle()
    // An OTLP batch may take one way only, which `pagehide` will choose.
    if (client.seal()) handover.post({ parcels: [...queue.parcels.values()].filter(({ otlp }) => !otlp) })
  }

  const onHidden = ({ persisted }: PageTransitionEvent) => {
    lifecycle.isFrozen ||= persisted
    settle()
    // The page may live on, and then sees the rest through.
    if (client.seal()) exit(lifecycle.isFrozen)
    scheduler.wake()
  }

  const onBack = () => {
    const wasFrozen = lifecycle.isFrozen
    lifecycle.isFrozen = false
    scheduler.run(true)
    // While a page is in the back/forward cache, others may take over what it stashed, or purge it.
    for (const parcel of queue.parcels.values()) {
      if (!wasFrozen || !parcel.stashed || stash.has(parcel)) continue
      queue.remove(parcel)
      if (!parcel.inherited) client.batcher.book(parcel.count)
    }
  }

  const onEvent = (event: Event) => {
    const isHidden = event.type === 'pagehide' || globalThis.document?.visibilityState === 'hidden'
    const handle = event.type === 'beforeunload' ? onLeaving : isHidden ? onHidden : onBack
    contain(() => handle(event as PageTransitionEvent))
  }
  for (const type of EVENTS) addEventListener(type, onEvent)

  const lifecycle: Lifecycle = {
    stop() {
      for (const type of EVENTS) removeEventListener(type, onEvent)
    },
  }
  return lifecycle
}
