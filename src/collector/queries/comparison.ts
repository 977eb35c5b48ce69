import type { Comparison, RouteChange, RouteKey } from '../api.js'
import { listReleases } from './filter-values.js'
import { groupKey } from './numbers.js'
import { type Summary, summarizeRequests } from './request-stats.js'
import { MAX_ROUTES, ROUTE_GROUPS } from './routes.js'
import { ALL_FILTERS, type Scope } from './scope.js'
import { judge, MIN_SAMPLES } from './verdict.js'

const ORDER: RouteChange['verdict'][] = ['slower', 'unchanged', 'faster', 'too-few-samples']

export async function queryComparison(scope: Scope): Promise<Comparison> {
  const { baseline, candidate } = await chooseReleases(scope)
  const heading = { baseline, candidate, minSamples: MIN_SAMPLES }
  if (!baseline || !candidate) return { ...heading, routes: [] }

  const where = scope.where(ALL_FILTERS.filter((name) => name !== 'release'))
  let isTruncated = false
  async function routesOf(release: string): Promise<Map<string, Summary<RouteKey>>> {
    const summaries = await summarizeRequests<RouteKey>(scope.store, {
      where: [...where, ['release', '=', release]],
      groups: ROUTE_GROUPS,
      limit: MAX_ROUTES + 1,
    })
    isTruncated ||= summaries.length > MAX_ROUTES
    return new Map(
      summaries.slice(0, MAX_ROUTES).map((summary) => [groupKey(summary.group, ROUTE_GROUPS), summary]),
    )
  }
  const [before, after] = await Promise.all([routesOf(baseline), routesOf(candidate)])
  const routes = [...new Map([...after, ...before])]
    .map(([key, { group }]) => ({ ...group, ...judge(before.get(key), after.get(key)) }))
    .sort(
      (a, b) => ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict) || (b.changeMs ?? 0) - (a.changeMs ?? 0),
    )
  return isTruncated ? { ...heading, routes, truncated: true } : { ...heading, routes }
}

async function chooseReleases(scope: Scope): Promise<{ baseline?: string; candidate?: string }> {
  const given = { baseline: scope.parameter('baseline'), candidate: scope.parameter('candidate') }
  if (given.baseline && given.candidate) return given
  const releases = await listReleases(scope, ['service', 'environment', 'runtime'])
  const releaseBefore = await predecessors(scope, releases)
  const others = releases.filter((release) => release !== given.baseline)
  const candidate = given.candidate ?? others.find(releaseBefore) ?? others[0]
  return { baseline: given.baseline ?? releaseBefore(candidate), candidate }
}

/** Returns the way from a release to the one before it in the same service. `releases` are newest first. */
async function predecessors(scope: Scope, releases: string[]) {
  const deployments =
    releases.length > 1
      ? await scope.store.select<{ service: string; release: string }>({
          from: 'batches',
          where: [...scope.whereEver(['service']), ['release', 'IN', releases]],
          groups: { service: 'service', release: 'release' },
          values: { count: 'count(*)' },
        })
      : []
  const services = new Map<string | undefined, Set<string>>()
  for (const { service, release } of deployments)
    services.set(release, (services.get(release) ?? new Set()).add(service))

  return (release?: string): string | undefined => {
    // A release that was never seen has no service, and follows the newest.
    const own = services.get(release)
    return releases
      .slice(releases.indexOf(release ?? '') + 1)
      .find((earlier) => !own || [...own].some((service) => services.get(earlier)?.has(service)))
  }
}
