import { type Begin, outcomeOf } from '../core/measure.js'
import { patch } from '../core/patch.js'
import { describeRequest } from '../core/watch-fetch.js'
import { contain } from '../delivery/contain.js'
import type { Outcome } from '../wire/records.js'

const OPENED = 1
const HEADERS_RECEIVED = 2
const DONE = 4
const EVENTS = ['readystatechange', 'load', 'error', 'abort', 'timeout']

/** Observes every XHR. Returns the functions that remove the patches. */
export function watchXhr(begin: Begin): (() => void)[] {
  const { prototype } = XMLHttpRequest
  const openArguments = new WeakMap<XMLHttpRequest, unknown[]>()
  const flights = new WeakMap<XMLHttpRequest, Flight>()

  const open = new Proxy(prototype.open, {
    apply(target, xhr: XMLHttpRequest, args) {
      flights.get(xhr)?.('open')
      contain(() => openArguments.set(xhr, args))
      return Reflect.apply(target, xhr, args)
    },
  })

  const send = new Proxy(prototype.send, {
    apply(target, xhr: XMLHttpRequest, args) {
      const [method, url] = openArguments.get(xhr) ?? []
      const flight =
        openArguments.delete(xhr) &&
        contain(() => follow(xhr, begin({ ...describeRequest(method, url), xhr, body: args[0] })))
      if (flight) flights.set(xhr, flight)
      try {
        return Reflect.apply(target, xhr, args)
      } catch (error) {
        // A synchronous XHR throws where an asynchronous one fires an event.
        if (flight) flight((error as Error)?.name === 'TimeoutError' ? 'timeout' : 'error')
        throw error
      }
    },
  })

  return [patch(prototype, 'open', open), patch(prototype, 'send', send)]
}

/** Takes what happens to one `send`: an event's type, or `open` just before the object is opened again. */
type Flight = (happening: string) => void

/** The app may open the same object again from any of its handlers, before ours have run. */
function follow(xhr: XMLHttpRequest, answer: ReturnType<Begin>): Flight {
  let headersAtMs: number | undefined
  let status = 0
  let isOver = false
  let awaitsCause = false

  const flight: Flight = (happening) => {
    if (isOver) return
    const { readyState } = xhr
    status ||= xhr.status
    if (happening === 'readystatechange') {
      if (readyState === HEADERS_RECEIVED) headersAtMs = performance.now()
    } else if (happening === 'open' && readyState === DONE && !xhr.status) {
      // It has failed, and the event that says why is still to come.
      awaitsCause = true
    } else {
      isOver = true
      for (const type of EVENTS) xhr.removeEventListener(type, onEvent)
      // Opening cancels a running call without any event.
      const end = happening === 'open' ? (readyState % DONE ? 'abort' : 'load') : happening
      const outcome = end === 'load' ? outcomeOf(status) : (end as Outcome)
      answer({ outcome, status, response: xhr, headersAtMs, endMs: performance.now() })
    }
  }

  // An end event on an object that is merely open belongs to the send before this one.
  const onEvent = ({ type }: Event) => (awaitsCause || xhr.readyState !== OPENED) && flight(type)
  for (const type of EVENTS) xhr.addEventListener(type, onEvent)
  return flight
}
