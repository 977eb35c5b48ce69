/**
 * A shape is a template's lower-case text with one of these for each parameter. A parsed URL's path never
 * holds control characters, so they cannot be mistaken for text.
 */
export const WITHIN_SEGMENT = '\x01'
export const ACROSS_SEGMENTS = '\x02'

/** One node a character. A parameter is an edge too. */
export interface Trie<Value> {
  edges: Record<string, Trie<Value> | undefined>
  values?: Value[]
}

export interface Match<Value> {
  value: Value
  /** The start and the end of each parameter's text in the path. */
  offsets: number[]
}

export const createTrie = <Value>(): Trie<Value> => ({ edges: {} })

/** Returns all the values of this shape. */
export function insert<Value>(trie: Trie<Value>, shape: string, value: Value): Value[] {
  let node = trie
  for (const character of shape) node = node.edges[character] ??= createTrie()
  node.values ??= []
  node.values.push(value)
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
    while (end < text.length && text[end] !== stopAt) {
      const value = walk(node, ++end)
      if (value) {
        offsets.unshift(start, end)
        return value
      }
    }
    failedUpTo.set(node, end)
  }

  const walk = ({ edges, values }: Trie<Value>, at: number): Value | undefined => {
    const character = text[at]
    if (!character) return values?.find(accepts)
    const next = edges[character]
    return (
      (next && walk(next, at + 1)) ??
      walkParameter(edges[WITHIN_SEGMENT], at, '/') ??
      walkParameter(edges[ACROSS_SEGMENTS], at)
    )
  }

  const value = walk(trie, 0)
  return value && { value, offsets }
}
