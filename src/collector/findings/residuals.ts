import { groupBy } from '../../base/group-by.js'
import type { Segment } from './api.js'
import type { Call } from './calls.js'
import type { Measure } from './records.js'
import type { Sample } from './sample.js'
import { at } from './statistics.js'

/** A call, and how far its measure lies from that of like calls in the reference. */
export interface Residual {
  call: Call
  value: number
  residual: number
}

export interface Residuals {
  around: Residual[]
  reference: Residual[]
}

const ROUNDS = 3

/** A level seen in few calls is drawn toward zero, as if this many more had been ordinary. */
const SHRINKAGE = 2
const MIN_KNOWN_CALLS = 3
export const MIN_REFERENCE_CALLS = 8

/** Newcomers are left out while they are fewer than this. Past it, the slice is one that changes for everyone. */
const MAX_NEW_SHARE = 0.8

/**
 * Fits the reference as a sum of one level for the route and one for each segment, and takes that from every call.
 * What remains cannot come from a different mix of routes or users.
 */
export function residualsOf(sample: Sample, measure: Measure): Residuals {
  const [around, reference] = [measured(sample.around, measure), measured(sample.reference, measure)]
  const mean = meanOf(reference, ({ value }) => value)
  // Errors are too rare to give every segment a level of its own.
  const { levels, counts } = fit(
    sample,
    reference,
    mean,
    measure === 'errors' ? sample.routes : sample.groups,
  )
  const newcomers = new Set<Residual>()
  for (const row of around) {
    let expected = mean
    for (const group of row.call.groups) {
      expected += at(levels, group)
      if (at(counts, group) < MIN_KNOWN_CALLS) newcomers.add(row)
    }
    row.residual = row.value - expected
  }
  // Any failure counts, and so does a phase that was all but absent before.
  const keepsAll = measure === 'errors' || reference.length < MIN_REFERENCE_CALLS || !newcomers.size
  const isKnown = (group: number) => at(counts, group) >= MIN_KNOWN_CALLS
  return { reference, around: keepsAll ? around : withoutNewcomers(around, newcomers, isKnown) }
}

function measured(calls: Call[], measure: Measure): Residual[] {
  const rows: Residual[] = []
  const values = calls[0]?.measures[measure]
  if (!values) return rows
  for (const call of calls) {
    const value = at(values, call.row)
    if (!Number.isNaN(value)) rows.push({ call, value, residual: value })
  }
  return rows
}

/** The indexes of each group's rows, one group after another. Those of a group begin at its `starts`. */
function listMembers(rows: Residual[], groups: number) {
  const counts = new Float64Array(groups)
  for (const { call } of rows) for (const group of call.groups) counts[group] = at(counts, group) + 1
  const starts = new Float64Array(groups + 1)
  for (let group = 0; group < groups; group++) starts[group + 1] = at(starts, group) + at(counts, group)
  const members = new Int32Array(at(starts, groups))
  const next = starts.slice()
  for (let index = 0; index < rows.length; index++) {
    for (const group of (rows[index] as Residual).call.groups) {
      members[at(next, group)] = index
      next[group] = at(next, group) + 1
    }
  }
  return { counts, starts, members }
}

/** Finds a level for each of the first `fitted` groups in turn, and leaves what they do not explain in `rows`. */
function fit({ groups }: Sample, rows: Residual[], mean: number, fitted: number) {
  const { counts, starts, members } = listMembers(rows, groups)
  const { weights, residuals } = columnsOf(rows, mean)
  const levels = new Float64Array(groups)
  for (let round = 0; round < ROUNDS; round++) {
    for (let group = 0; group < fitted; group++) {
      const count = at(counts, group)
      if (!count) continue
      const own = members.subarray(at(starts, group), at(starts, group + 1))
      const change =
        (meanAt(own, residuals, weights) * count - SHRINKAGE * at(levels, group)) / (count + SHRINKAGE)
      subtractAt(own, residuals, change)
      levels[group] = at(levels, group) + change
    }
  }
  setResiduals(rows, residuals)
  return { levels, counts }
}

function columnsOf(rows: Residual[], mean: number) {
  const columns = { weights: new Float64Array(rows.length), residuals: new Float64Array(rows.length) }
  for (let index = 0; index < rows.length; index++) {
    const { call, value } = rows[index] as Residual
    columns.weights[index] = call.weight
    columns.residuals[index] = value - mean
  }
  return columns
}

function setResiduals(rows: Residual[], residuals: Float64Array): void {
  for (let index = 0; index < rows.length; index++) (rows[index] as Residual).residual = at(residuals, index)
}

function meanAt(indexes: Int32Array, values: Float64Array, weights: Float64Array): number {
  let sum = 0
  let weight = 0
  for (let place = 0; place < indexes.length; place++) {
    const index = indexes[place] as number
    sum += at(weights, index) * at(values, index)
    weight += at(weights, index)
  }
  return sum / weight
}

function subtractAt(indexes: Int32Array, values: Float64Array, amount: number): void {
  for (let place = 0; place < indexes.length; place++) {
    const index = indexes[place] as number
    values[index] = at(values, index) - amount
  }
}

/** Calls of a route or a segment that the reference lacks have nothing to be compared with. */
function withoutNewcomers(
  rows: Residual[],
  newcomers: Set<Residual>,
  isKnown: (group: number) => boolean,
): Residual[] {
  const newSegmentsOf = ({ call }: Residual) =>
    call.segments.filter((_, index) => !isKnown(call.groups[index + 1] ?? 0))
  const byName = groupBy([...newcomers].flatMap(newSegmentsOf), ({ name }) => name)
  const isComparable = ({ name }: Segment) => (byName.get(name)?.length ?? 0) > MAX_NEW_SHARE * rows.length
  return rows.filter(
    (row) =>
      !newcomers.has(row) || (isKnown(row.call.groups[0] ?? 0) && newSegmentsOf(row).every(isComparable)),
  )
}

export function meanOf(rows: Residual[], pick?: (row: Residual) => number): number {
  let sum = 0
  let weight = 0
  for (const row of rows) {
    sum += row.call.weight * (pick ? pick(row) : row.residual)
    weight += row.call.weight
  }
  return sum / weight
}

export const inSegment = (rows: Residual[], segment?: Segment) =>
  segment ? rows.filter(({ call }) => call.segments.includes(segment)) : rows
