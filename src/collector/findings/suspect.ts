import { groupBy } from '../../base/group-by.js'
import type { Phase } from '../queries/amounts.js'
import type { Finding, Place, Segment } from './api.js'
import type { Span } from './grid.js'
import type { History, Source } from './history.js'
import type { Measure } from './records.js'
import type { Route } from './route.js'
import { bestOf, sumOf } from './statistics.js'

/** One route, or every route of one dependency. */
export interface Target {
  source: Source
  place: Place
  routes: Route[]
}

/** What the totals point to. Only a look at single calls makes an incident of it. */
export interface Suspect extends Target, Span {
  measure: Measure
  segment?: Segment
  isOpen: boolean
  /** For an amount: how far its logarithm lies above the same hours of earlier days, for the same mix of users. */
  shift?: number
  /** In standard errors. */
  score: number
  /** The records in the span that have the measure, and are in the segment. */
  count: number
}

/** A finding before it is put into words. */
export interface Incident
  extends Target,
    Span,
    Pick<Finding, 'kind' | 'release' | 'segment' | 'before' | 'after'> {
  /** Absent for the number of calls. */
  measure?: Measure
  /** The phase at fault. It is the measure too, unless it only became commoner. */
  phase?: Phase
  isOpen: boolean
  alsoIn: Place[]
}

/** The step of the totals in which a suspect was seen. */
export const precisionMs = ({ grid, segmentGrid, errorGrid }: History, { measure, segment }: Suspect) =>
  (measure === 'errors' ? errorGrid : segment ? segmentGrid : grid).stepMs

/** Each dependency of a service, with its routes as targets of their own. */
export function targetsOf(source: Source): { dependency: Target; routes: Target[] }[] {
  return [...groupBy(source.routes, ({ place }) => place.dependency).values()].map((routes) => {
    const { service, environment, dependency } = (routes[0] as Route).place
    return {
      dependency: { source, routes, place: { service, environment, dependency } },
      routes: routes.map((route) => ({ source, routes: [route], place: route.place })),
    }
  })
}

/** These belong to the host, so they are judged for whole dependencies only. */
export const CONNECTION_PHASES: Measure[] = ['dnsMs', 'connectMs', 'tlsMs']

/** The least part of a dependency's shift that a route must have to count as hit. */
const HIT_SHARE = 0.35
const MIN_ROUTE_CALLS = 4

/** Whether a dependency's shift is that of most of its routes, and not of one or two busy ones. */
export function isBroad(routes: { count: number; shift: number }[], minCount = MIN_ROUTE_CALLS): boolean {
  const known = routes.filter(({ shift }) => !Number.isNaN(shift))
  const meanShift = (some: typeof routes) =>
    sumOf(some, ({ count, shift }) => count * shift) / sumOf(some, ({ count }) => count)
  const least = HIT_SHARE * meanShift(known)
  const worst = bestOf(known, ({ count, shift }) => count * shift)
  const rest = known.filter((route) => route !== worst)
  if (sumOf(rest, ({ count }) => count) < 2 * minCount || meanShift(rest) < least) return false
  const telling = known.filter(({ count }) => count >= minCount)
  return telling.filter(({ shift }) => shift >= least).length >= 0.6 * telling.length
}

export const isSameDependency = (a: Place, b: Place) =>
  a.service === b.service && a.environment === b.environment && a.dependency === b.dependency

/** Whether every call of `inner` is one of `outer`. */
export const includes = (outer: Place, inner: Place) =>
  isSameDependency(outer, inner) &&
  (outer.route === undefined ||
    (outer.route === inner.route && outer.method === inner.method && outer.operation === inner.operation))

export const intersect = (a: Place, b: Place) => includes(a, b) || includes(b, a)
