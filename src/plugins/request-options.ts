import { warnOfUnknownKeys } from '../base/keys.js'
import type { TagsInput } from '../base/tags-input.js'
import type { Plugin, RequestOptions } from '../core/plugin.js'
import type { Tags } from '../wire/records.js'

const KEYS: (keyof RequestOptions)[] = [
  'route',
  'operation',
  'dependency',
  'tags',
  'redactor',
  'enrich',
  'filter',
  'isFailure',
  'onRecord',
  'skip',
]

/** Names a misspelt key in a call's options. Every client has it but that of the basic script, for size. */
export const requestOptionsCheck: Plugin = {
  needsStart: false,
  onCall({ call }) {
    if (call.options) warnOfUnknownKeys(call.options, KEYS, "a call's telemetry key")
  },
}

/**
 * Gives a Request what the `telemetry` key gives a call, and returns the same Request. Its clones keep the
 * options, but `new Request(request)` does not. A second use, and the call's own key, add to them.
 */
export function withRequestOptions<Target extends { readonly url: string }, Given extends object = Tags>(
  request: Target,
  options: RequestOptions<TagsInput<Given>>,
): Target {
  if (typeof request?.url !== 'string') {
    throw new TypeError('phasewire: withRequestOptions takes a Request, and then its options')
  }
  warnOfUnknownKeys(options, KEYS, 'withRequestOptions')
  const { telemetry: earlier, clone } = request as Partial<Request> & Pick<RequestInit, 'telemetry'>
  const telemetry = { ...earlier, ...options }
  const define = (name: string, value: unknown) =>
    Object.defineProperty(request, name, { value, writable: true, configurable: true })

  if (clone) define('clone', () => withRequestOptions(clone.call(request), telemetry))
  return define('telemetry', telemetry)
}
