import type { DependencyRow, RouteKey, RouteTable } from '../api.js'
import { summarizeRequests } from './request-stats.js'
import type { Scope } from './scope.js'

export const ROUTE_GROUPS = { dependency: 'dependency', method: 'method', route: 'route' }
export const MAX_ROUTES = 5000

export async function queryRoutes({ store, where }: Scope): Promise<RouteTable> {
  const summaries = await summarizeRequests<RouteKey & { operation: string }>(store, {
    where: where(),
    groups: ROUTE_GROUPS,
    // A GraphQL route serves many operations, and then no one of them is its name.
    labels: { operation: "CASE WHEN min(operation) = max(operation) THEN max(operation) ELSE '' END" },
    limit: MAX_ROUTES + 1,
  })
  const routes = summaries
    .slice(0, MAX_ROUTES)
    .map(({ group, stats }) => ({ ...group, operation: group.operation || undefined, ...stats }))
  return summaries.length > MAX_ROUTES ? { routes, truncated: true } : { routes }
}

export async function queryDependencies({ store, where }: Scope): Promise<{ dependencies: DependencyRow[] }> {
  const summaries = await summarizeRequests<{ dependency: string }>(store, {
    where: where(),
    groups: { dependency: 'dependency' },
    limit: MAX_ROUTES,
  })
  return { dependencies: summaries.map(({ group, stats }) => ({ ...group, ...stats })) }
}
