import { type RedactionOptions, type Redactor, redact, treatmentOf } from './redaction.js'
import { trimmedPath, type Variant } from './table.js'
import type { ParameterSegment } from './template.js'
import { createTrie, insert, type Match, search } from './trie.js'

/** A parameter's value in one URL, as it may be reported. */
export interface RouteValue {
  name: string
  value: string
  redacted: boolean
}

const reverse = (text: string) => [...text].reverse().join('')

/** Two parameters in one segment, or one that spans segments. No other shape can split a path in two ways. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: a shape marks its parameters with them
const MAY_SPLIT_TWO_WAYS = /\x01[^/]*\x01|\x02/

/**
 * The trie gives early parameters as little as it can. Matching backwards gives them as much as it can, and
 * every other split lies between the two: a parameter on which both agree is certain.
 */
function greedyOffsets({ shape, shorter }: Variant, path: string): number[] | undefined {
  const trie = createTrie<true>()
  insert(trie, reverse(shape), true)
  return (
    (shorter && greedyOffsets(shorter, path)) ??
    search(trie, reverse(path), Boolean)
      ?.offsets.map((offset) => path.length - offset)
      .reverse()
  )
}

/** Rebuilds a URL's path from the literals of its template and redacted values, which `values` collects. */
export function redactedPath(
  { value: variant, offsets }: Match<Variant>,
  url: URL,
  options: RedactionOptions,
  override?: Redactor | false,
  values?: RouteValue[],
): string {
  const path = trimmedPath(url)
  let greedy = MAY_SPLIT_TWO_WAYS.test(variant.shape) ? undefined : offsets

  const report = (parameter: ParameterSegment, text: string, isCertain = () => true) => {
    const treatment = treatmentOf(parameter, options, variant.classes, override)
    const allowed = treatment && (options.redaction === 'none' || isCertain()) && treatment
    const value = redact(text, allowed, options)
    values?.push({ name: parameter.name, value, redacted: allowed !== true })
    return value
  }

  let result = ''
  let next = 0
  for (const segment of variant.segments) {
    if (segment.name === undefined) result += segment.text
    else {
      const start = next++
      const end = next++
      const text = path.slice(offsets[start], offsets[end])
      result += report(segment, segment.catchAll && url.pathname.endsWith('/') ? `${text}/` : text, () => {
        greedy ??= greedyOffsets(variant, path) ?? []
        return greedy[start] === offsets[start] && greedy[end] === offsets[end]
      })
    }
  }
  result ||= '/'

  let separator = '?'
  for (const [key, parameter] of variant.template.query) {
    const text = url.searchParams.get(key)
    if (text === null) continue
    result += `${separator}${key}=${report(parameter, encodeURIComponent(text))}`
    separator = '&'
  }
  return result
}
