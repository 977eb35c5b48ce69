import { type Begin, type Listener, measureWith, noPhases, outcomeOf } from '../core/measure.js'
import { patch } from '../core/patch.js'
import { describeRequest, watchFetch } from '../core/watch-fetch.js'
import { contain } from '../delivery/contain.js'
import { UNKNOWN } from '../routes/resolver.js'
import { BATCHES_PATH } from '../wire/native.js'
import { observeResourceTiming, type ResourceTiming } from './resource-timing.js'
import { watchXhr } from './watch-xhr.js'

/** One set of patches and one observer, for every client and every copy of the SDK in a page or worker. */
export interface Tap {
  /** `fetch` as it was before the patch. */
  originalFetch: typeof fetch
  /** The global `fetch`, measured even if it is locked against patches. */
  fetch: typeof fetch
  timing?: ResourceTiming
  /** Returns the way to leave. The last listener to leave removes the patches. */
  join(listener: Listener, uploadPrefix?: string): () => void
}

/** Copies share a tap only while they agree on its interface and on `Listener`. Change the number with those. */
const KEY = /* @__PURE__ */ Symbol.for('phasewire.tap.1')

interface Shared {
  tap?: Tap
  /** Buffered entries from before this moment were seen by an earlier tap. */
  seenUntilMs: number
  uploadPrefixes: Set<string>
}

export function sharedTap(): Tap {
  const holder = globalThis as { [KEY]?: Shared }
  const shared = holder[KEY] ?? { seenUntilMs: 0, uploadPrefixes: new Set([BATCHES_PATH]) }
  Reflect.defineProperty(holder, KEY, { value: shared, configurable: true })
  shared.tap ??= createTap(shared)
  return shared.tap
}

function createTap(shared: Shared): Tap {
  const listeners = new Set<Listener>()
  const originalFetch = fetch

  // A call made before the start, or through a saved native reference, shows only as an entry.
  const timing = contain(() =>
    observeResourceTiming(`${originalFetch}`.includes('[native code]'), (entry, detail) => {
      const { name, startTime, responseStatus: status, responseEnd: endMs } = entry
      if (startTime < shared.seenUntilMs || [...shared.uploadPrefixes].some((text) => name.includes(text)))
        return
      const time = Math.round(Date.now() - performance.now() + startTime)
      const request = { ...describeRequest(UNKNOWN, name), method: UNKNOWN, startMs: startTime, time }
      const answer = measureWith(listeners, () => (_answer, done) => done(detail))(request)
      answer({ status, endMs, outcome: status ? outcomeOf(status) : UNKNOWN })
    }),
  )

  const measure = measureWith(listeners, timing?.source ?? noPhases)
  // A wrapper that could not be removed stays in the chain, and must then hold on to nothing.
  const begin: Begin = (request) => (listeners.size ? measure(request) : () => {})
  const watched = watchFetch(originalFetch, begin)
  const restorers = [patch(globalThis, 'fetch', watched), ...(contain(() => watchXhr(begin)) ?? [])]

  return {
    originalFetch,
    timing,
    fetch: fetch === originalFetch ? watched : (...args) => fetch(...args),
    join(listener, uploadPrefix) {
      listeners.add(listener)
      if (uploadPrefix) shared.uploadPrefixes.add(uploadPrefix)
      return () => {
        if (!listeners.delete(listener) || listeners.size) return
        for (const restore of restorers) restore()
        timing?.stop()
        shared.tap = undefined
        shared.seenUntilMs = performance.now()
      }
    },
  }
}
