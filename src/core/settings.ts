import { carriedHint } from '../routes/carried-hints.js'
import { createResolver, type HintedResolver, type Resolution, UNKNOWN } from '../routes/resolver.js'
import { checkOptions } from './check-options.js'
import type { TelemetryOptions } from './options.js'
import type { SentRequest } from './plugin.js'

/** Checked options, with what is built from them. `configure` replaces the whole. */
export interface Settings {
  options: TelemetryOptions
  resolve(request: SentRequest): Resolution
}

export function createSettings(options: TelemetryOptions): Settings {
  checkOptions(options)
  const builtIn: HintedResolver = createResolver(options)
  const { resolver = builtIn } = options
  const chosen = typeof resolver === 'function' ? resolver(builtIn) : resolver

  return {
    options,
    resolve({ method, url, parsed = url, options: own }) {
      const carried = carriedHint(url)
      const hint = { ...carried, ...own }
      const { dependency, route, operation, path, host } =
        hint.route || hint.redactor ? builtIn.resolve(method, parsed, hint) : chosen.resolve(method, parsed)
      return {
        dependency: hint.dependency ?? (dependency === UNKNOWN ? carried?.host : dependency) ?? UNKNOWN,
        route: route ?? UNKNOWN,
        operation: hint.operation ?? operation,
        path,
        host,
      }
    },
  }
}
