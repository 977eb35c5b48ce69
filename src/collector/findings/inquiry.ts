import { sliceOf } from '../queries/slices.js'
import type { Condition, Dialect } from '../store/sql.js'
import type { Place, Segment } from './api.js'
import type { History } from './history.js'
import type { SingleCalls } from './single-calls.js'

/** What every step after the screen needs. */
export interface Inquiry {
  singleCalls: SingleCalls
  dialect: Dialect
  history: History
  /** Whether estimates were asked for. */
  isApproximate: boolean
}

export function whereOf(dialect: Dialect, place: Place, segment?: Segment): Condition[] {
  const { service, environment = '', dependency, method = '', route, operation = '' } = place
  const columns = {
    service,
    environment,
    dependency,
    ...(route !== undefined && { method, route, operation }),
  }
  return [
    ...Object.entries(columns).map(([name, value]): Condition => [name, '=', value]),
    ...(segment ? sliceOf(dialect, segment.name).where(segment.value) : []),
  ]
}
