import { carriedHint } from '../routes/carried-hints.js'
import { createResolver, type HintedResolver, type Resolution, UNKNOWN } from '../routes/resolver.js'
import { checkOptions } from './check-options.js'
import type { TelemetryOptions } from './options.js'
import type { SentRequest } from './plugin.js'

/** Plain JavaScript may give anything, and a collector refuses the whole batch for one value of a wrong type. */
const asText = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)

/** Checks the options, and returns the way from a request to its declared text under them. */
export function createRequestResolver(
  options: TelemetryOptions,
): (request: SentRequest) => Partial<Resolution> {
  checkOptions(options)
  const builtIn: HintedResolver = createResolver(options)
  const { resolver = builtIn } = options
  const chosen = typeof resolver === 'function' ? resolver(builtIn) : resolver

  return ({ method, url, parsed = url, options: own }) => {
    const hint = { ...carriedHint(url), ...own }
    const resolution =
      hint.route || hint.redactor ? builtIn.resolve(method, parsed, hint) : chosen.resolve(method, parsed)
    const dependency = asText(hint.dependency ?? resolution.dependency) ?? UNKNOWN
    return {
      dependency: (dependency === UNKNOWN && hint.host) || dependency,
      operation: asText(hint.operation ?? resolution.operation),
      route: asText(resolution.route) ?? UNKNOWN,
      path: asText(resolution.path),
      host: asText(resolution.host),
    }
  }
}
