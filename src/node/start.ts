import { containOutsideRender, outsideRender } from '../base/outside-render.js'
import type { TagsInput } from '../base/tags-input.js'
import { optionError } from '../core/check-options.js'
import { createClient } from '../core/client.js'
import type { TelemetryOptions } from '../core/options.js'
import { createRequestResolver } from '../core/resolve-request.js'
import { presentClient, type Telemetry } from '../core/telemetry.js'
import { completeClient } from '../portable/complete-client.js'
import { currentPlace, pageOrigin } from '../portable/place.js'
import { findWaitUntil } from '../portable/wait-until.js'
import { warnOfRouteSlips } from '../routes/advice.js'
import type { Tags } from '../wire/records.js'
import { startDelivery } from './delivery.js'
import { type Member, sharedInstrumentation } from './instrumentation.js'

/** By service and endpoint, the way to start a running client again. All copies of the SDK share it. */
const RUNNING = /* @__PURE__ */ Symbol.for('phasewire.node-running.1')

/** The options of `start` in Node. */
export interface NodeOptions<Given = Tags> extends TelemetryOptions<Given> {
  /** `false` measures the global `fetch` alone, and leaves out `node:http`, `node:http2` and the rest of undici. */
  httpClients?: boolean
}

const scope = globalThis as { [RUNNING]?: Map<string, (options: NodeOptions) => Telemetry> }

/**
 * Measures the calls of this thread's HTTP clients, with connection phases, and flushes before a natural exit.
 * A second start for one service and endpoint gives the first client the new options, and returns that. Throws
 * a `TypeError` that names any wrong option.
 */
export function start<Given extends object = Tags>(
  options: NodeOptions<TagsInput<Given>>,
): Telemetry & Disposable & AsyncDisposable
/** The signature that `ReturnType` and mocks read: a stand-in need not work with `using`. */
export function start(options: NodeOptions): Telemetry
export function start(options: NodeOptions): Telemetry {
  const { httpClients = true, ...common } = { ...options }
  if (typeof httpClients !== 'boolean') throw optionError('httpClients', 'true or false', httpClients)
  // Nothing is patched until the options have passed their checks.
  let upload: typeof fetch
  const client = createClient(common, {
    name: ['bun', 'deno'].find((name) => name in process.versions) ?? 'node',
    baseUrl: currentPlace().baseUrl,
    fetch: (...args) => upload(...args),
    createResolver(current) {
      const resolve = createRequestResolver(current, pageOrigin())
      warnOfRouteSlips(current)
      return resolve
    },
  })
  const channel = `${options.service} ${client.endpoint}`
  scope[RUNNING] ??= new Map()
  const running = scope[RUNNING]
  const restart = client.endpoint && running.get(channel)
  if (restart) return outsideRender(() => restart(options))

  const instrumentation = sharedInstrumentation()
  upload = (url, init) => instrumentation.upload(`${url}`, init ?? {})
  const delivery = outsideRender(() => startDelivery(client, instrumentation.settle))
  const member: Member = { ...delivery, recorder: client.recorder, wantsHttpClients: httpClients }
  instrumentation.join(member)

  // A call that has ended counts, and goes out under the release and the consent of its own time.
  const finishEnded = () => outsideRender(() => instrumentation.settle('ended'))

  const presented = presentClient(client, {
    fetch: instrumentation.fetch,
    currentPlace,
    instrument: (target) => instrumentation.measure(target, member),
    configure(changes) {
      finishEnded()
      client.configure(changes)
      delivery.wake(true)
    },
    flush: () => outsideRender(delivery.flush),
    stop() {
      if (running.get(channel) === startAgain) running.delete(channel)
      return outsideRender(() => {
        instrumentation.settle('all')
        instrumentation.leave(member)
        return delivery.stop()
      })
    },
  })
  const telemetry = completeClient(presented)
  const { log, stats } = telemetry
  telemetry.stats = () => {
    finishEnded()
    return stats()
  }
  telemetry.log = (...args) =>
    containOutsideRender(() => {
      log(...args)
      const waitUntil = findWaitUntil()
      if (waitUntil) delivery.holdInvocation(waitUntil)
    })

  function startAgain({ httpClients: wantsHttpClients = true, ...next }: NodeOptions) {
    finishEnded()
    client.restart(next)
    instrumentation.join(Object.assign(member, { wantsHttpClients }))
    delivery.wake()
    return telemetry
  }
  running.set(channel, startAgain)
  return telemetry
}
