import { EVER } from '../roll-ups/coverage.js'
import { contains, lengthOf, type Span, stepsOf, timesOf } from './grid.js'
import { CLUSTERS_AN_ERROR_STEP, type History } from './history.js'
import type { Route } from './route.js'
import { addCells, Series } from './series.js'
import { asIndex, at, bestOf, binomialEvidence, median, richestRun, scratch, sumOf } from './statistics.js'
import { isBroad, type Suspect, type Target } from './suspect.js'
import { MIN_ADDED_ERROR_SHARE, MIN_CLUSTERS, MIN_ERROR_RATIO, MIN_ERRORS, MIN_SCORE } from './thresholds.js'

/** The search is tuned to each of these shares of failing calls in turn. */
const BURST_SHARES = [0.03, 0.1, 0.3, 0.7, 0.95]
const MAX_BURSTS = 24
const BLOCKS = 14
const MIN_USUAL_SHARE = 0.001

/** Finds runs of steps in which a target failed far more often than it usually does. */
export function screenErrors(history: History, target: Target): Suspect[] {
  if (sumOf(target.routes, (route) => errorsIn(route, EVER)) < MIN_ERRORS) return []
  const { series, starts } = stretchesOf(history, target.routes)
  const usual = usualShare(series)
  const callsPerRecord = sumOf(target.routes, ({ calls }) => calls.total().sum) / recordsOf(target.routes)
  const suspects: Suspect[] = []

  for (let tries = 0; tries < MAX_BURSTS; tries++) {
    const run = findBurst(series, usual)
    if (!run) break
    const { count, sum, mean } = series.total([run])
    const score = Math.sqrt((2 * binomialEvidence(sum, count, usual)) / callsPerRecord)
    if (!(score >= MIN_SCORE - 0.5)) break
    // It lasts until enough calls have succeeded since to have shown it.
    const since = series.total([{ from: run.to, to: series.steps }])
    const isOpen = (since.count * mean - since.sum) / callsPerRecord < MIN_ERRORS
    // What is found is taken out, so that the next search finds the next burst.
    series.sums.fill(0, run.from, run.to)

    const isLarge = mean >= MIN_ERROR_RATIO * usual && mean - usual >= MIN_ADDED_ERROR_SHARE
    if (!isLarge || sum < MIN_ERRORS) continue
    const span = timesOf(history.errorGrid, { from: at(starts, run.from), to: at(starts, run.to) })
    const { bunch, keptShare } = bunchOf(target.routes, stepsOf(history.clusterGrid, span))
    if ((score * keptShare) / Math.sqrt(Math.max(1, bunch / callsPerRecord)) < MIN_SCORE - 1.5) continue
    if (target.routes.length > 1 && !isSpread(history, target.routes, span, mean - usual)) continue
    const to = isOpen ? history.grid.to : span.to
    suspects.push({ ...target, ...span, to, isOpen, measure: 'errors', score, count: count / callsPerRecord })
  }
  return suspects
}

/**
 * How many errors come at once, as when one user is offline: the variance of their count, over its mean. As in the
 * examination, the worst moment does not count, and `keptShare` is that of the other errors.
 */
function bunchOf(routes: Route[], clusters: Span) {
  const byCluster = new Map<number, number>()
  for (const { errors } of routes) {
    for (let entry = 0; entry < errors.clusters.length; entry++) {
      const cluster = errors.clusters[entry] as number
      if (contains(clusters, cluster))
        byCluster.set(cluster, (byCluster.get(cluster) ?? 0) + (errors.weights[entry] as number))
    }
  }
  const [worst = 0, ...counts] = [...byCluster.values()].sort((a, b) => b - a)
  if (counts.length + 1 < MIN_CLUSTERS) return { bunch: 1, keptShare: 0 }
  const sum = sumOf(counts, Number)
  const mean = sum / (lengthOf(clusters) - 1)
  return { bunch: sumOf(counts, (count) => count ** 2) / sum - mean, keptShare: sum / (sum + worst) }
}

const recordsOf = (routes: Route[]) => sumOf(routes, ({ calls }) => calls.total().count)

function errorsIn({ errors: { clusters, weights } }: Route, { from, to }: Span): number {
  let sum = 0
  for (let entry = 0; entry < clusters.length; entry++) {
    const cluster = clusters[entry] as number
    if (cluster >= from && cluster < to) sum += weights[entry] as number
  }
  return sum
}

const [forCalls, forErrors, forGains] = [scratch(), scratch(), scratch()]
const [forStarts, forCounts, forSums] = [scratch(), scratch(), scratch()]

/**
 * Calls and errors by stretch, with the step of `errorGrid` at which each starts. Most steps have no error, and no burst
 * begins or ends among those, so they share a stretch. Calls are only counted by the coarser step, and are spread evenly
 * over it. Only the latest result holds.
 */
function stretchesOf({ grid, errorGrid }: History, routes: Route[]) {
  const { steps } = errorGrid
  const [calls, errors] = [forCalls(grid.steps).fill(0), forErrors(steps).fill(0)]
  for (const route of routes) {
    addCells(calls, route.calls.sums)
    addErrors(errors, route.errors)
  }
  const [starts, counts, sums] = [forStarts(steps + 1), forCounts(steps), forSums(steps)]
  const parts = Math.round(grid.stepMs / errorGrid.stepMs)
  let length = 0
  for (let first = 0; first < steps; first += parts) {
    const end = Math.min(first + parts, steps)
    const callsAStep = at(calls, first / parts) / (end - first)
    for (let step = first; step < end; step++) {
      const failed = errors[step] as number
      if (step > first && !failed && !errors[step - 1]) {
        counts[length - 1] = (counts[length - 1] as number) + callsAStep
        continue
      }
      starts[length] = step
      counts[length] = Math.max(callsAStep, failed)
      sums[length++] = failed
    }
  }
  starts[length] = steps
  return { starts, series: new Series(length, counts.subarray(0, length), sums.subarray(0, length)) }
}

function addErrors(byStep: Float64Array, { clusters, weights }: Route['errors']): void {
  for (let entry = 0; entry < clusters.length; entry++) {
    const step = asIndex((clusters[entry] as number) / CLUSTERS_AN_ERROR_STEP)
    byStep[step] = (byStep[step] as number) + (weights[entry] as number)
  }
}

/** The share of the calmer stretches, so that a failure that has lasted for most of the history still stands out. */
function usualShare(series: Series): number {
  const blockCalls = series.total().count / BLOCKS
  const { counts, sums, steps } = series
  const shares: number[] = []
  for (let step = 0; step < steps; ) {
    let calls = 0
    let errors = 0
    for (; step < steps && calls < blockCalls; step++) {
      calls += counts[step] as number
      errors += sums[step] as number
    }
    if (calls) shares.push(errors / calls)
  }
  const earliest = median(shares.slice(0, 3))
  return Math.max(MIN_USUAL_SHARE, Math.min(median(shares), 2 * earliest + 1 / blockCalls))
}

/** Page's cumulative-sum test, which finds a run of any length in one pass. */
function findBurst({ counts, sums, steps }: Series, usual: number): Span | undefined {
  const gains = forGains(steps).subarray(0, steps)
  const runs = BURST_SHARES.filter((share) => share >= MIN_ERROR_RATIO * usual).map((share) => {
    const forSuccess = Math.log((1 - share) / (1 - usual))
    const forFailing = Math.log(share / usual) - forSuccess
    for (let step = 0; step < steps; step++)
      gains[step] = (counts[step] as number) * forSuccess + (sums[step] as number) * forFailing
    return richestRun(gains)
  })
  const best = bestOf(runs, ({ sum }) => sum)
  return best && best.sum > 0 ? best : undefined
}

/** A route tells something once it would have had this many errors, had it been hit. */
const TELLING_ERRORS = 1.5

function isSpread({ grid, clusterGrid }: History, routes: Route[], span: Span, shift: number): boolean {
  const [fine, coarse] = [stepsOf(clusterGrid, span), stepsOf(grid, span)]
  const { from, to } = timesOf(grid, coarse)
  const shifts = routes.map((route) => {
    const { calls } = route
    const count = (calls.total([coarse]).sum * (span.to - span.from)) / (to - from)
    const inside = errorsIn(route, fine)
    const elsewhere = (errorsIn(route, EVER) - inside) / Math.max(1, calls.total().sum - count)
    return { count, shift: inside / count - elsewhere }
  })
  return isBroad(shifts, TELLING_ERRORS / shift)
}
