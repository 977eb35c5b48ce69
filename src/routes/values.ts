import { type RedactionOptions, type Redactor, redact, treatmentOf } from './redaction.js'
import type { Variant } from './table.js'
import { type Parameter, trimSlashes } from './template.js'
import { createTrie, type Match, search, valuesAt } from './trie.js'

const reverse = (text: string) => [...text].reverse().join('')

/**
 * The trie gives early parameters as little as it can. Matching backwards gives them as much as it can, and
 * every other split lies between the two: a parameter on which both agree is certain.
 */
function greedyOffsets({ shape, shorter }: Variant, path: string): number[] | undefined {
  const trie = createTrie<true>()
  valuesAt(trie, reverse(shape)).push(true)
  return (
    (shorter && greedyOffsets(shorter, path)) ??
    search(trie, reverse(path), Boolean)?.[1]
      .map((offset) => path.length - offset)
      .reverse()
  )
}

/** Rebuilds a URL's path from the literals of its template and redacted values. */
export function redactedPath(
  [variant, offsets]: Match<Variant>,
  url: URL,
  options: RedactionOptions,
  override?: Redactor | false,
  onValue?: (parameter: Parameter, value: string, isRedacted: boolean) => void,
): string {
  const path = trimSlashes(url.pathname)
  let greedy: number[] | undefined
  let result = variant.literals[0] || '/'
  let separator = '?'

  variant.parameters.forEach((parameter, index) => {
    const { key } = parameter
    const start = offsets[2 * index]
    const end = offsets[2 * index + 1]
    const queryValue = key && url.searchParams.get(key)
    if (!end && typeof queryValue !== 'string') return

    let treatment = treatmentOf(parameter, options, variant.classes, override)
    if (treatment && end && options.redaction !== 'none') {
      greedy ??= greedyOffsets(variant, path)
      if (greedy?.[2 * index] !== start || greedy?.[2 * index + 1] !== end) treatment = false
    }
    const trailingSlash = parameter.catchAll && url.pathname.endsWith('/') ? '/' : ''
    const text = end ? path.slice(start, end) + trailingSlash : encodeURIComponent(queryValue as string)
    const value = redact(text, treatment, options)
    onValue?.(parameter, value, treatment !== true)

    if (end) result += value + variant.literals[index + 1]
    else {
      result += `${separator}${key}=${value}`
      separator = '&'
    }
  })
  return result
}
