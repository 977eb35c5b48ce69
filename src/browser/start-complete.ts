import type { TagsInput } from '../base/tags-input.js'
import type { TelemetryOptions } from '../core/options.js'
import type { Plugin } from '../core/plugin.js'
import type { Telemetry } from '../core/telemetry.js'
import { createBatcher } from '../delivery/batcher.js'
import { noteXhrHeaders } from '../plugins/xhr-headers.js'
import { completeClient } from '../portable/complete-client.js'
import type { Tags } from '../wire/records.js'
import { start as startBasic } from './start.js'

const xhrHeaders: Plugin = { setup: noteXhrHeaders }

/**
 * Measures every fetch and XHR of this page or worker, with phases from Resource Timing. On a server, which
 * may render a module of the page, it does nothing. A second start for one service and endpoint gives the first
 * client the new options, and returns that. Throws a `TypeError` that names any wrong option.
 */
export function start<Given extends object = Tags>(
  options: TelemetryOptions<TagsInput<Given>>,
): Telemetry & Disposable & AsyncDisposable
/** The signature that `ReturnType` and mocks read: a stand-in need not work with `using`. */
export function start(options: TelemetryOptions): Telemetry
export function start(options: TelemetryOptions): Telemetry {
  const isInBrowser = 'document' in globalThis || 'importScripts' in globalThis
  const telemetry = isInBrowser ? startBasic(options) : inertTelemetry()
  const removeXhrHeaders = telemetry.use(xhrHeaders)
  const { stop } = telemetry
  telemetry.stop = () => {
    // These patches lie above the client's own, which can be removed only after them.
    removeXhrHeaders()
    return stop()
  }
  return completeClient(telemetry)
}

function inertTelemetry(): Telemetry {
  const nothing = async () => {}
  const inert: Partial<Telemetry> = {
    log: nothing,
    configure: nothing,
    flush: nothing,
    stop: nothing,
    use: () => nothing,
    fetch: (...args) => fetch(...args),
    stats: createBatcher().stats,
    instrument: (target) => target,
  }
  return inert as Telemetry
}
