import { amongNumbers, type Condition, type Expressions, holds, type Query } from '../store/sql.js'
import type { Store } from '../store/store.js'
import type { Selection, Shelf } from './kind.js'
import type { Build } from './ledger.js'

/** Queries for the records that no tally stands for. */
export const recordSources = ({ kind, coverage, where }: Selection): Pick<Query, 'from' | 'where'>[] =>
  coverage.records.map((own) => ({ from: kind.source, where: [...own, ...where, ...(kind.only ?? [])] }))

const MAX_SHORT_LIST = 40

/** DuckDB tests a short list item by item, in every row that it scans. */
function amongBuilds({ dialect }: Store, builds: Build[]): Condition {
  const ids = builds.map(({ id }) => id)
  return ids.length <= MAX_SHORT_LIST
    ? amongNumbers('buildId', ids)
    : holds(`buildId IN ${dialect.longList(ids)}`)
}

export interface TallySource extends Pick<Query, 'from'> {
  where: Condition[]
  /** SQL for the keys that are not plain columns there. */
  keys: Expressions
}

/** Past this many, runs of builds are looked for together. */
const MAX_RUNS = 6

/** Queries for the tallies. Builds that follow each other share one, whose bounds let a store skip the others. */
export function tallySources({ store, kind, coverage, where }: Selection): TallySource[] {
  const placed = coverage.builds.map((build) => {
    const shelf = kind.storedIn?.(build) ?? { table: kind.table, names: [kind.name] }
    return { build, shelf, place: `${shelf.table} ${build.periodMs}` }
  })
  const startsRun = (index: number) => placed[index]?.place !== placed[index - 1]?.place
  if (placed.filter((_, index) => startsRun(index)).length > MAX_RUNS)
    placed.sort((a, b) => a.place.localeCompare(b.place))

  const runs: { shelf: Shelf; first: Build; builds: Build[] }[] = []
  for (const [index, { build, shelf }] of placed.entries()) {
    if (startsRun(index)) runs.push({ shelf, first: build, builds: [] })
    runs.at(-1)?.builds.push(build)
  }
  return runs.map(({ shelf, first, builds }) => {
    const own: Condition[] = [
      ['periodMs', '=', first.periodMs],
      ['time', '>=', first.time],
      ['time', '<', (builds.at(-1) ?? first).time + first.periodMs],
      ['kind', 'IN', shelf.names],
      amongBuilds(store, builds),
    ]
    return { from: shelf.table, where: [...own, ...where], keys: shelf.keys ?? {} }
  })
}
