import { contain } from '../base/contain.js'
import type { TagsInput } from '../base/tags-input.js'
import { findWaitUntil } from '../portable/wait-until.js'
import type { Tags } from '../wire/records.js'
import type { Invocation } from './invocation.js'
import { certainInvocation, currentInvocation, enter, leave } from './isolate.js'
import type { OptionsSource } from './options.js'
import { readOptions } from './read-options.js'
import { type Handler, wrapHandler } from './wrap-handler.js'

/** A request, or an event or context that holds one. */
type FirstArgument = { headers?: unknown; request?: Request; env?: unknown } | undefined

/**
 * Measures the global `fetch` calls of a handler and of its background work, and uploads through `waitUntil`.
 * Returns a handler or class of the same shape. Wrong options throw a `TypeError` here. Those from a function are
 * read for each invocation: if they are wrong, that is logged once and the handler runs unmeasured.
 */
export function withTelemetry<
  Wrapped extends Handler<Env>,
  Env = Record<string, string>,
  Given extends object = Tags,
>(options: OptionsSource<Env, TagsInput<Given>>, handler: Wrapped): Wrapped {
  const invocationFor = readOptions(options)

  return wrapHandler(handler, (run, event) => {
    const { args, instance } = event
    // A method that another one of its instance has called is part of that one's invocation.
    if (instance && certainInvocation()?.instance === instance) return run()

    const first = args[0] as FirstArgument
    const invocation = invocationFor((instance ? event.env : (args[1] ?? first?.env)) as Env)
    invocation.instance = instance
    contain(() => {
      const { headers } = first?.request ?? first ?? {}
      if (headers instanceof Headers) invocation.incoming = headers
      // A router may call a wrapped handler with the request alone.
      invocation.waitUntil ??=
        findWaitUntil(instance ? [event.context] : args) ?? currentInvocation()?.waitUntil
    })

    // Lambda has no `waitUntil`, and freezes the process as the handler's promise settles. So that waits.
    const uploads: Promise<unknown>[] = []
    const isLambda = !invocation.waitUntil && contain(() => args.some(isLambdaContext))
    if (isLambda) invocation.waitUntil = (upload) => uploads.push(upload)
    if (isLambda || event.name === 'queue') invocation.hurries = []

    let result: unknown
    try {
      result = enter(invocation, run)
      if (!(result instanceof Promise)) return result
      return result.finally(() => {
        finish(invocation)
        return isLambda && Promise.all(uploads)
      })
    } finally {
      if (!(result instanceof Promise)) finish(invocation)
    }
  })
}

const isLambdaContext = (value: unknown) => Object(value).awsRequestId

function finish(invocation: Invocation): void {
  const { sender, hurries = [] } = invocation
  leave(invocation)
  invocation.hasReturned = true
  // Records ask for their own round. This one is for earlier failures, and for metrics.
  if (sender?.client.queue.batches.size || sender?.client.options().plugins) {
    contain(() => sender.join(invocation))
  }
  for (const hurry of hurries) hurry()
}
