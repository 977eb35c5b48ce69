export const sumOf = <Item>(items: Iterable<Item>, amountOf: (item: Item) => number): number => {
  let sum = 0
  for (const item of items) sum += amountOf(item)
  return sum
}

/** The item with the highest score. Of equals, the first. */
export function bestOf<Item>(items: Iterable<Item>, scoreOf: (item: Item) => number): Item | undefined {
  let best: { item: Item; score: number } | undefined
  for (const item of items) {
    const score = scoreOf(item)
    if (score > (best?.score ?? Number.NEGATIVE_INFINITY)) best = { item, score }
  }
  return best?.item
}

/** NaN for no values. */
export const median = (values: ArrayLike<number>) => medianOfFirst(Float64Array.from(values), values.length)

/** Hoare's selection, which reorders the cells and needs no others. */
export function medianOfFirst(cells: Float64Array, length: number): number {
  if (!length) return Number.NaN
  const middle = length >> 1
  let low = 0
  let high = length - 1
  while (low < high) {
    const pivot = cells[middle] as number
    let left = low
    let right = high
    while (left <= right) {
      while ((cells[left] as number) < pivot) left++
      while ((cells[right] as number) > pivot) right--
      if (left > right) break
      const moved = cells[left] as number
      cells[left++] = cells[right] as number
      cells[right--] = moved
    }
    if (right < middle) low = left
    if (left > middle) high = right
  }
  if (length % 2) return at(cells, middle)
  let below = at(cells, 0)
  for (let index = 1; index < middle; index++) below = Math.max(below, cells[index] as number)
  return (below + at(cells, middle)) / 2
}

export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key)
  if (value === undefined) {
    value = create()
    map.set(key, value)
  }
  return value
}

/** Steps are often worked out as floats. Given one as an index, V8 throws the optimised code away, again and again. */
export const asIndex = (whole: number) => whole | 0

/** One cell of an array that is known to have it. Taking only one kind of array keeps the inner loops fast. */
export const at = (cells: Float64Array, index: number) => cells[asIndex(index)] as number

const SLAB_CELLS = 2 ** 16
let slab = new Float64Array(0)

/** A search needs some 20,000 short arrays. With a buffer each, collecting them would take most of its time. */
export function zeros(length: number): Float64Array {
  if (slab.length < length) slab = new Float64Array(Math.max(length, SLAB_CELLS))
  const cells = slab.subarray(0, length)
  slab = slab.subarray(length)
  return cells
}

/** Cells for work that is over before the next of its kind begins. They hold whatever that left. */
export function scratch(): (length: number) => Float64Array {
  let cells = new Float64Array(0)
  return (length) => {
    if (cells.length < length) cells = new Float64Array(length)
    return cells
  }
}

const timesLog = (count: number, ratio: number) => (count > 0 ? count * Math.log(ratio) : 0)

/** The log-likelihood ratio of `hits` in `trials` under their own share, against under `share`. */
export const binomialEvidence = (hits: number, trials: number, share: number) =>
  timesLog(hits, hits / trials / share) + timesLog(trials - hits, (1 - hits / trials) / (1 - share))

/** How many standard errors the second share lies above the first, by the likelihood-ratio test. */
export function shareScore(hitsBefore: number, before: number, hitsAfter: number, after: number): number {
  const pooled = (hitsBefore + hitsAfter) / (before + after)
  if (!(before > 0 && after > 0 && pooled > 0 && pooled < 1)) return 0
  const evidence = binomialEvidence(hitsBefore, before, pooled) + binomialEvidence(hitsAfter, after, pooled)
  return Math.sign(hitsAfter / after - hitsBefore / before) * Math.sqrt(Math.max(0, 2 * evidence))
}

/** The run of gains with the greatest sum, as indexes. With `reachesEnd`, only runs that include the last. */
export function richestRun(gains: Float64Array, reachesEnd = false) {
  const best = { from: 0, to: 0, sum: 0 }
  let from = 0
  let sum = 0
  for (let index = 0; index < gains.length; index++) {
    if (sum <= 0) {
      from = index
      sum = 0
    }
    sum += gains[index] as number
    if (!(sum > best.sum)) continue
    best.from = from
    best.to = index + 1
    best.sum = sum
  }
  return reachesEnd ? { from, to: gains.length, sum } : best
}
