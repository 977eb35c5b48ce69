import { reportedValue, type TagField } from './tag-fields.js'
import type { TagSet, TagValue } from './tags.js'

/** Past this many, the index starts again, so that a tag with endless values cannot fill the memory. */
const MAX_INDEXED_SERIES = 10_000
/** Comparing this many values one by one is quicker than hashing one. */
const MAX_SCANNED_VALUES = 8

type Given = Record<string, unknown> | null | undefined

/** One level for each tag of the schema. */
interface Node<Series> {
  values: unknown[]
  children: Node<Series>[]
  /** The children beyond the scanned ones. */
  others: Map<unknown, Node<Series>> | undefined
  series: Series | undefined
}

const createNode = <Series>(): Node<Series> => ({
  values: [],
  children: [],
  others: undefined,
  series: undefined,
})

/**
 * Returns the function that finds the series for a measurement's tags. Once a set of tags has been seen,
 * finding it again allocates nothing and builds no key.
 */
export function createSeriesIndex<Series>(
  fields: readonly TagField[],
  createSeries: (tags: TagSet) => Series,
): (given: unknown) => Series {
  let root = createNode<Series>()
  let size = 0

  function findOrAdd(given: Given): Series {
    if (size >= MAX_INDEXED_SERIES) {
      root = createNode()
      size = 0
    }
    let node = root
    const entries: [string, TagValue][] = []
    for (const field of fields) {
      const value = reportedValue(field, read(given, field))
      if (value !== undefined) entries.push([field.name, value])
      node = childOf(node, value) ?? addChild(node, value)
    }
    if (!node.series) size++
    node.series ??= createSeries(Object.fromEntries(entries))
    return node.series
  }

  // Only reported values are in the index, so a value that is found there needs no checking.
  function find(given: Given): Series {
    let node: Node<Series> | undefined = root
    for (let level = 0; node && level < fields.length; level++) {
      node = childOf(node, read(given, fields[level] as TagField))
    }
    return node?.series ?? findOrAdd(given)
  }

  /** Engines read a property in `for…in` by position, which is far quicker than by a variable name. */
  function findInSchemaOrder(given: Given): Series {
    let node: Node<Series> | undefined = root
    let level = 0
    for (const key in given) {
      if (!node || level === keys.length || key !== keys[level++]) return find(given)
      node = childOf(node, given[key])
    }
    return node?.series ?? find(given)
  }

  const keys = fields.map(({ key }) => key)
  return (fields.some(({ parents }) => parents.length) ? find : findInSchemaOrder) as (
    given: unknown,
  ) => Series
}

function read(given: Given, { parents, key }: TagField): unknown {
  let set = given
  for (let depth = 0; depth < parents.length; depth++) set = set?.[parents[depth] as string] as Given
  return set?.[key]
}

function childOf<Series>(node: Node<Series>, value: unknown): Node<Series> | undefined {
  const { values } = node
  // A comparison that only ever sees strings compiles to one of addresses.
  if (typeof value === 'string') {
    for (let position = 0; position < values.length; position++) {
      const known = values[position]
      if (typeof known === 'string' && known === value) return node.children[position]
    }
  } else {
    const position = values.indexOf(value)
    if (position >= 0) return node.children[position]
  }
  return node.others?.get(value)
}

function addChild<Series>(node: Node<Series>, value: unknown): Node<Series> {
  const child = createNode<Series>()
  if (node.values.length < MAX_SCANNED_VALUES) {
    node.values.push(value)
    node.children.push(child)
  } else {
    node.others ??= new Map()
    node.others.set(value, child)
  }
  return child
}
