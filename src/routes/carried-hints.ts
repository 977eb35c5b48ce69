import type { RouteHint } from './resolver.js'

/** What a safe URL tells the SDK about itself. */
export interface CarriedHint extends RouteHint {
  /** The template's host, where it is all literal. It names the dependency if none is declared. */
  host?: string
}

/**
 * Hints are found by address, not by object, because a `Request`, an XHR and most HTTP libraries keep only
 * the string. The key is shared so that a script tag sees the safe URLs of a bundled copy.
 */
const KEY = /* @__PURE__ */ Symbol.for('phasewire.hints.1')
const MAX_HINTS = 500

type Holder = { [KEY]?: Map<string, CarriedHint> }

/** By address. There are none until the first safe URL is used. */
export const carriedHints = (): Map<string, CarriedHint> | undefined => (globalThis as Holder)[KEY]

/** Only the latest hints are kept, so a safe URL calls this whenever its address is read. */
export function carryHint(href: string, hint: CarriedHint): void {
  const holder = globalThis as Holder
  const hints = holder[KEY] ?? new Map<string, CarriedHint>()
  if (!holder[KEY]) Object.defineProperty(holder, KEY, { value: hints, configurable: true })
  hints.delete(href)
  hints.set(href, hint)
  if (hints.size > MAX_HINTS) hints.delete(hints.keys().next().value as string)
}
