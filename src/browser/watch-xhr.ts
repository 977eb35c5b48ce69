import { type Begin, outcomeOf } from '../core/measure.js'
import { patch } from '../core/patch.js'
import type { SentRequest } from '../core/plugin.js'
import { describeRequest } from '../core/watch-fetch.js'
import { contain } from '../delivery/contain.js'
import type { Outcome } from '../wire/records.js'

const EVENTS = ['readystatechange', 'load', 'error', 'abort', 'timeout']

/** Observes every XHR. Returns the functions that remove the patches. */
export function watchXhr(begin: Begin): (() => void)[] {
  const { prototype } = XMLHttpRequest
  const opened = new WeakMap<XMLHttpRequest, SentRequest>()
  const inFlight = new WeakMap<XMLHttpRequest, Flight>()

  const open = new Proxy(prototype.open, {
    apply(target, xhr: XMLHttpRequest, args) {
      contain(() => {
        inFlight.get(xhr)?.onReopened()
        opened.set(xhr, describeRequest(args[0], args[1]))
      })
      return Reflect.apply(target, xhr, args)
    },
  })

  const send = new Proxy(prototype.send, {
    apply(target, xhr: XMLHttpRequest, args) {
      const flight = contain(() => {
        const request = opened.get(xhr)
        if (!request) return
        opened.delete(xhr)
        const sent = { ...request, xhr, body: args[0], time: Date.now(), startMs: performance.now() }
        inFlight.set(xhr, follow(xhr, begin(sent)))
        return inFlight.get(xhr)
      })
      try {
        return Reflect.apply(target, xhr, args)
      } catch (error) {
        // A synchronous XHR throws where an asynchronous one fires an event.
        flight?.finish((error as Error)?.name === 'TimeoutError' ? 'timeout' : 'error', error)
        throw error
      }
    },
  })

  return [patch(prototype, 'open', open), patch(prototype, 'send', send)]
}

interface Flight {
  finish(outcome?: Outcome, error?: unknown): void
  onReopened(): void
}

/** Follows one `send`. The app may open the same object again from any of its handlers, before ours run. */
function follow(xhr: XMLHttpRequest, answer: ReturnType<Begin>): Flight {
  let headersAtMs: number | undefined
  let status = 0
  let isFinished = false
  let awaitsCause = false

  const finish: Flight['finish'] = (outcome, error) => {
    if (isFinished) return
    isFinished = true
    for (const type of EVENTS) xhr.removeEventListener(type, onEvent)
    status ||= xhr.status
    const endMs = performance.now()
    answer({ outcome: outcome ?? outcomeOf(status), status, response: xhr, error, headersAtMs, endMs })
  }

  const onEvent = ({ type }: Event) => {
    if (type === 'readystatechange') {
      if (xhr.readyState !== xhr.HEADERS_RECEIVED) return
      headersAtMs = performance.now()
      status = xhr.status
      // An end event on an object that is merely open belongs to the send before this one.
    } else if (awaitsCause || xhr.readyState !== xhr.OPENED) {
      finish(type === 'load' ? undefined : (type as Outcome))
    }
  }
  for (const type of EVENTS) xhr.addEventListener(type, onEvent)

  return {
    finish,
    onReopened() {
      // Opening cancels a running call without any event. After a failure, the event with the cause is to come.
      if (xhr.readyState % xhr.DONE) finish('abort')
      else if (xhr.status) finish()
      else awaitsCause = true
    },
  }
}
