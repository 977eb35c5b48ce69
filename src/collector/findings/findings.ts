import { setImmediate } from 'node:timers/promises'
import { groupBy } from '../../base/group-by.js'
import { DAY_MS } from '../limits.js'
import type { Scope } from '../queries/scope.js'
import { ALL_FILTERS } from '../queries/slices.js'
import { createReadLanes } from '../store/read-lanes.js'
import type { Finding, Findings, PhaseName, Place } from './api.js'
import { findCallGrowth } from './call-growth.js'
import { type Chart, chartOf, rounded } from './chart.js'
import { likelyCalls } from './extent.js'
import { overlapOf, stepsOf } from './grid.js'
import { type History, readHistory } from './history.js'
import { investigate } from './investigate.js'
import { mergeIncidents } from './merge.js'
import { kindOf, openRecords } from './records.js'
import { MIN_FILLED_STEPS } from './rises.js'
import type { Route } from './route.js'
import { createAmountScreen } from './screen-amounts.js'
import { screenErrors } from './screen-errors.js'
import { sentenceOf } from './sentence.js'
import { openSingleCalls } from './single-calls.js'
import { type Incident, includes, type Suspect, targetsOf } from './suspect.js'
import { MIN_RECORDS } from './thresholds.js'

/** What is usual is learnt from at least this long before the range's end, and this long before its start. */
const HISTORY_MS = 7 * DAY_MS
const LEAD_MS = 3 * DAY_MS

/** These choose among the findings. As filters of records they would take away what a finding is compared with. */
const PLACE_FILTERS = ['dependency', 'method', 'route', 'operation'] as const
const RECORD_FILTERS = ALL_FILTERS.filter(
  (name) => name !== 'release' && !PLACE_FILTERS.some((own) => own === name),
)

/** Each holds a sample of some megabytes. */
const DEPENDENCIES_AT_ONCE = 3

/** One search holds tens of megabytes and keeps the store busy, so they take turns. */
const lane = createReadLanes(1)

export const queryFindings = (scope: Scope): Promise<Findings> => lane.run(() => search(scope))

async function search(scope: Scope): Promise<Findings> {
  const { dialect } = scope.store
  // What findings read of roll-ups is exact. Only coarser steps need to be asked for.
  if (scope.parameter('approximate') !== 'false') await scope.allowRollUps()
  const records = openRecords(scope, RECORD_FILTERS)
  const from = Math.min(scope.from - LEAD_MS, Math.min(scope.to, Date.now()) - HISTORY_MS)
  const span = { from: Math.max(from, scope.recordsFrom), to: scope.to }
  const isApproximate = scope.isOn('approximate')
  const history = span.from < span.to && (await readHistory(records, dialect, span, isApproximate))
  if (!history) return { findings: [], routes: { seen: 0, judged: 0 }, tooLittleData: true }

  const singleCalls = await openSingleCalls(scope, RECORD_FILTERS, span)
  const inquiry = { singleCalls, dialect, history, isApproximate }
  const lanes = createReadLanes(DEPENDENCIES_AT_ONCE)
  const budget = { examined: 0, isExceeded: false }
  // An incident lies within one dependency, so the store can draw calls of one while the next is screened.
  const work: Promise<Incident[]>[] = []
  for await (const suspects of findSuspects(history)) {
    const investigating = lanes.run(() => investigate(inquiry, suspects, budget))
    // Its fault is thrown below, and must not count as unhandled until then.
    investigating.catch(() => {})
    work.push(investigating)
  }
  const ofCalls = history.sources.flatMap((source) => findCallGrowth(source, history.grid))
  const incidents = [...ofCalls, ...(await Promise.all(work)).flat()]
    .filter((incident) => overlapOf(incident, scope) > 0)
    .map((incident) => ({ ...incident, calls: likelyCalls(history, incident) }))
  const findings = await Promise.all(
    mergeIncidents(incidents, history.grid)
      .filter((incident) => isChosen(incident, scope, history))
      .map(async (incident) => toFinding(incident, await chartOf(inquiry, incident))),
  )

  const range = stepsOf(history.grid, scope)
  const seen = history.sources
    .flatMap(({ routes }) => routes)
    .filter(
      ({ place, calls }) =>
        isInPlace(place, scope) && scope.from < history.grid.to && calls.total([range]).count > 0,
    )
  const judged = seen.filter(hasEnoughData).length
  return {
    findings,
    routes: { seen: seen.length, judged },
    ...(!judged && !findings.length && { tooLittleData: true }),
    ...((history.isTruncated || budget.isExceeded) && { truncated: true }),
  }
}

/** Gives those of one dependency and kind together. */
async function* findSuspects(history: History): AsyncGenerator<Suspect[]> {
  const screenAmounts = createAmountScreen(history)
  for (const { dependency, routes } of history.sources.flatMap(targetsOf)) {
    const suspects: Suspect[] = []
    for (const target of [dependency, ...(routes.length > 1 ? routes : [])]) {
      suspects.push(...screenAmounts(target), ...screenErrors(history, target))
      // Uploads must not wait for the whole screen.
      await setImmediate()
    }
    yield* groupBy(suspects, ({ measure }) => kindOf(measure)).values()
  }
}

const hasEnoughData = ({ calls }: Route) =>
  calls.total().count >= MIN_RECORDS && calls.filledSteps().length >= MIN_FILLED_STEPS

const isInPlace = (place: Place, scope: Scope) =>
  PLACE_FILTERS.every((name) => (scope.parameter(name) ?? place[name]) === place[name])

/** A release is shown what it brought, and what happened to its calls. */
function isChosen(incident: Incident, scope: Scope, { grid, sources }: History): boolean {
  const places = [incident.place, ...incident.alsoIn]
  const routes = sources
    .flatMap((source) => source.routes)
    .filter((route) => places.some((place) => includes(place, route.place)))
  if (!routes.some(({ place }) => isInPlace(place, scope))) return false
  const name = scope.parameter('release')
  if (name === undefined || name === incident.release) return true
  const release = incident.source.releases.find((each) => each.name === name)
  const faulty = incident.source.releases.find((each) => each.name === incident.release)
  if (!release || (faulty && (release.from < faulty.from || release.from >= incident.to))) return false
  const { from, to } = stepsOf(grid, incident)
  return release.calls.subarray(from, to).some(Boolean)
}

function toFinding(incident: Incident, { calls, series }: Chart): Finding {
  const { kind, release, segment, alsoIn, routes } = incident
  const facts = {
    kind,
    // The only route of a dependency is the better name for what a release did.
    ...(release !== undefined && routes.length === 1 ? routes[0]?.place : undefined),
    ...incident.place,
    from: Math.round(incident.from),
    to: incident.isOpen ? undefined : Math.round(incident.to),
    release,
    phase: incident.phase?.slice(0, -'Ms'.length) as PhaseName | undefined,
    segment,
    alsoIn: alsoIn.length ? alsoIn : undefined,
    before: rounded(incident.before),
    after: rounded(incident.after),
    calls,
  }
  return { ...facts, text: sentenceOf(facts, incident.measure === incident.phase), series }
}
