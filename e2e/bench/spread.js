/** The middle and the extremes of a benchmark's rounds. */
export function spreadOf(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return { median: sorted[sorted.length >> 1], min: sorted[0], max: sorted.at(-1) }
}
