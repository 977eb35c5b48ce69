import { ACROSS_SEGMENTS, WITHIN_SEGMENT } from './template.js'

/** One node a character of a shape, so a parameter is an edge too. */
export interface Trie<Value> {
  edges?: Record<string, Trie<Value>>
  values?: Value[]
}

/** A value, and the start and the end of each parameter's text in the path. */
export type Match<Value> = [value: Value, offsets: number[]]

/** Returns all the values of this shape. */
export function insert<Value>(trie: Trie<Value>, shape: string, value: Value): Value[] {
  let node = trie
  for (const character of shape) {
    node.edges ??= {}
    node = node.edges[character] ??= {}
  }
  node.values = [...(node.values ?? []), value]
  return node.values
}

/**
 * Tries text before parameters, and lets a parameter take as little as it can. That alone ranks a literal
 * segment over a mixed one over a plain parameter, whatever the order of insertion.
 */
export function search<Value>(
  trie: Trie<Value>,
  path: string,
  accepts: (value: Value) => unknown,
): Match<Value> | undefined {
  const text = path.toLowerCase()
  const offsets: number[] = []
  // A parameter is only ever entered further along the path than before, so it can skip the ends that have
  // already failed. This is what keeps backtracking linear.
  const failedUpTo = new Map<Trie<Value>, number>()

  const walkParameter = (node: Trie<Value> | undefined, start: number, stopAt?: string) => {
    if (!node) return
    let end = Math.max(start, failedUpTo.get(node) ?? 0)
    while (text[end] && text[end] !== stopAt) {
      const value = walk(node, ++end)
      if (value) {
        offsets.unshift(start, end)
        return value
      }
    }
    failedUpTo.set(node, end)
  }

  const walk = (node: Trie<Value> | undefined, at: number): Value | undefined => {
    const character = text[at]
    if (!character) return node?.values?.find(accepts)
    const edges = node?.edges
    return (
      edges &&
      (walk(edges[character], at + 1) ??
        walkParameter(edges[WITHIN_SEGMENT], at, '/') ??
        walkParameter(edges[ACROSS_SEGMENTS], at))
    )
  }

  const value = walk(trie, 0)
  return value && [value, offsets]
}
