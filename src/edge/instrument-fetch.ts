import { watchFetch } from '../core/watch-fetch.js'
import { beginCall, isPatchedFetch } from './isolate.js'

type FetchLike = (...args: never[]) => Promise<unknown>

/**
 * Measures a fetch-like function, or the `fetch` of a service binding or Durable Object stub, for whichever
 * wrapped handler calls the result. Do not wrap a function that itself calls the global `fetch`.
 */
export function instrumentFetch<Fetch extends FetchLike>(target: Fetch | { fetch: Fetch }): Fetch {
  if (typeof target === 'function') return isPatchedFetch(target) ? target : watchFetch(target, beginCall)
  if (typeof target?.fetch !== 'function') {
    throw new TypeError('phasewire: instrumentFetch needs a function, or an object with a fetch method')
  }
  return watchFetch(((...args) => target.fetch(...args)) as Fetch, beginCall)
}
