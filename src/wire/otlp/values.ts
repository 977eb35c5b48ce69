import type { Tags } from '../records.js'

type AnyValue =
  { stringValue: string } | { boolValue: boolean } | { intValue: string } | { doubleValue: number }

export type Attributes = Record<string, Tags[string] | AnyValue | undefined>

export const SCOPE = { name: 'phasewire' }

/** For a measure that only happens to be whole. Backends index an attribute by its type, so it must not vary. */
export const double = (value: number | undefined) =>
  value === undefined ? undefined : { doubleValue: value }

function anyValue(value: Tags[string] | AnyValue): AnyValue {
  if (typeof value === 'string') return { stringValue: wellFormed(value) }
  if (typeof value === 'boolean') return { boolValue: value }
  if (typeof value === 'object') return value
  return Number.isSafeInteger(value) ? { intValue: `${value}` } : { doubleValue: value }
}

/** Protobuf strings are UTF-8, which has no half of a surrogate pair. One would spoil the whole request. */
export const wellFormed = (text: string) => text.replace(/\p{Cs}/gu, '\ufffd')

export function keyValues(attributes: Attributes = {}) {
  return Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : { key: wellFormed(key), value: anyValue(value) },
  )
}

/** The two parts are converted apart, since their sum has more digits than a double holds. */
export function unixNano(epochMs: number, laterMs = 0): string {
  const wholeMs = Math.floor(epochMs)
  return `${BigInt(wholeMs) * 1_000_000n + BigInt(Math.round((epochMs - wholeMs + laterMs) * 1e6))}`
}
