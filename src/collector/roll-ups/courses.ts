import { asIndex, at } from '../findings/statistics.js'
import { DAY_MS, HOUR_MS } from '../limits.js'
import type { Dialect, Expressions } from '../store/sql.js'
import { entriesOf } from './histogram.js'
import type { Kind, Selection } from './kind.js'
import { tallySources } from './sources.js'
import { spelled } from './tally.js'

// Findings follow each segment of each route through the day, and two weeks hold millions of hourly tallies. So a
// day's tally of a slice also has its course: each step's count and sum, as two buckets of a histogram.

export const COURSE_STEP_MS = 2 * HOUR_MS
const SUM_UNITS = 100

/** When courses are joined, this bucket comes before each, and holds its day. */
const DAY_BUCKET = (2 * DAY_MS) / COURSE_STEP_MS

/** The kind for merging a slice's hours into a day. */
export function withCourse(dialect: Dialect, kind: Kind): Kind {
  const numbers = [
    `-1 - 2 * floor((time % ${DAY_MS}) / ${COURSE_STEP_MS})`,
    'coalesce(durationMsCount, 0)',
    `round(coalesce(durationMsSum, 0) * ${SUM_UNITS})`,
  ]
  const ofTally = `concat(${numbers.map(dialect.digits).join(", ',', ")})`
  return { ...kind, histograms: { ...kind.histograms, course: { ofTally } } }
}

/** The course of each group, from builds that must all be days with tallies of the slice. */
export async function selectCourses<Group extends string>(
  selection: Selection,
  groups: Record<Group, string> & Expressions,
): Promise<(Record<Group, number> & { course: string })[]> {
  const { store } = selection
  const { dialect } = store
  const dated = `concat('-${DAY_BUCKET + 1},', ${dialect.digits(`time / ${DAY_MS}`)}, ',', course)`
  const results = await Promise.all(
    tallySources(selection).map(({ keys, ...source }) =>
      store.select<Record<Group, number> & { course: string }>({
        ...source,
        groups: spelled(groups, keys),
        values: { course: dialect.joined(dated) },
      }),
    ),
  )
  return results.flat()
}

/** Adds the answers, and the sum of the logarithms of their durations, to steps that each hold whole ones of a course. */
export function addCourse(
  { counts, sums }: Record<'counts' | 'sums', Float64Array>,
  course: string,
  { from, stepMs }: Record<'from' | 'stepMs', number>,
): void {
  const { buckets, weights, length } = entriesOf(course)
  const stepsAtOnce = (stepMs / COURSE_STEP_MS) | 0
  let firstOfDay = 0
  for (let entry = 0; entry < length; entry++) {
    const bucket = asIndex(at(buckets, entry))
    const weight = at(weights, entry)
    const step = ((firstOfDay + (bucket >> 1)) / stepsAtOnce) | 0
    if (bucket === DAY_BUCKET) firstOfDay = ((weight * DAY_MS - from) / COURSE_STEP_MS) | 0
    else if (bucket & 1) sums[step] = at(sums, step) + weight / SUM_UNITS
    else counts[step] = at(counts, step) + weight
  }
}
