import { DAY_MS } from '../limits.js'
import type { Series } from './series.js'
import { asIndex, medianOfFirst, scratch } from './statistics.js'

/** With fewer, the incident's own day would decide what is usual. */
const MIN_DAYS = 4
const CALLS_FOR_A_PERIOD = 20
const PERIODS_A_DAY = [24, 12, 8, 4]

const NO_CYCLE = new Float64Array(1)
const [forCycle, forDistances, forOnePeriod] = [scratch(), scratch(), scratch()]

/**
 * What a measure does every day: for each step of a day, the median distance of its period from the day's mean.
 * The cells hold until the next call.
 */
export function dailyCycleOf(series: Series, calls: number, stepMs: number): Float64Array {
  const stepsADay = DAY_MS / stepMs
  const days = Math.floor(series.steps / stepsADay)
  const periods = PERIODS_A_DAY.find(
    (each) => stepsADay % each === 0 && calls / days / each >= CALLS_FOR_A_PERIOD,
  )
  if (days < MIN_DAYS || !periods) return NO_CYCLE

  const periodSteps = asIndex(stepsADay / periods)
  const distances = distancesFromDay(series, asIndex(days), periods, periodSteps)
  const [cycle, known] = [forCycle(stepsADay).subarray(0, stepsADay), forOnePeriod(days)]
  for (let period = 0; period < periods; period++) {
    let length = 0
    for (let day = 0; day < days; day++) {
      const distance = distances[day * periods + period] as number
      if (!Number.isNaN(distance)) known[length++] = distance
    }
    const usual = length >= MIN_DAYS - 1 ? medianOfFirst(known, length) : 0
    for (let step = 0; step < periodSteps; step++) cycle[period * periodSteps + step] = usual
  }
  return cycle
}

/** For each period of each day, in their order. One without calls has NaN. */
function distancesFromDay({ counts, sums }: Series, days: number, periods: number, periodSteps: number) {
  const distances = forDistances(days * periods)
  for (let first = 0; first < days * periods; first += periods) {
    let dayCount = 0
    let daySum = 0
    for (let period = first; period < first + periods; period++) {
      let count = 0
      let sum = 0
      for (let step = period * periodSteps; step < (period + 1) * periodSteps; step++) {
        count += counts[step] as number
        sum += sums[step] as number
      }
      distances[period] = count ? sum / count : Number.NaN
      dayCount += count
      daySum += sum
    }
    const dayMean = daySum / dayCount
    for (let period = first; period < first + periods; period++)
      distances[period] = (distances[period] as number) - dayMean
  }
  return distances
}
