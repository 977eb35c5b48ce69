import type { TagsInput } from '../base/tags-input.js'
import { createTelemetry as createAnywhere } from '../core/create-telemetry.js'
import type { TelemetryOptions } from '../core/options.js'
import type { Telemetry } from '../core/telemetry.js'
import type { Tags } from '../wire/records.js'
import { completeClient } from './complete-client.js'
import { currentPlace, pageOrigin } from './place.js'

/**
 * Makes a client that patches nothing: it measures `telemetry.fetch` and what `instrumentFetch` wraps, up to
 * the response headers. Throws a `TypeError` that names any wrong option.
 */
export function createTelemetry<Given extends object = Tags>(
  options: TelemetryOptions<TagsInput<Given>>,
): Telemetry & Disposable & AsyncDisposable
/** The signature that `ReturnType` and mocks read: a stand-in need not work with `using`. */
export function createTelemetry(options: TelemetryOptions): Telemetry
export function createTelemetry(options: TelemetryOptions): Telemetry {
  return completeClient(createAnywhere(options, currentPlace, pageOrigin()))
}
