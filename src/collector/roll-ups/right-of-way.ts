import { withDeadline } from '../../base/timers.js'
import type { Store } from '../store/store.js'

/** Views that never stop coming must not keep away the roll-ups that would make them quick. */
const MAX_WAY_GIVEN_MS = 10_000

/** After waiting that long in vain, work in the background goes ahead for this long. */
const OWN_TURN_MS = 2000

/** Lets the queries that someone waits for go before the collector's own. */
export function createRightOfWay() {
  const queries = new Set<Promise<unknown>>()
  let ownTurnUntil = 0

  async function takeTurn() {
    if (!queries.size || Date.now() < ownTurnUntil) return
    const haveEnded = await withDeadline(Promise.allSettled(queries), MAX_WAY_GIVEN_MS)
    if (!haveEnded) ownTurnUntil = Date.now() + OWN_TURN_MS
  }

  return {
    giveWayTo<Answer>(query: () => Promise<Answer>): Promise<Answer> {
      const answer = query().finally(() => queries.delete(answer))
      queries.add(answer)
      return answer
    },

    /** The store, with reads that wait for their turn, and that fail once `signal` is aborted. */
    inBackground(store: Store, signal: AbortSignal): Store {
      const turn = () => takeTurn().then(() => signal.throwIfAborted())
      return {
        ...store,
        select: (query) => turn().then(() => store.select(query)),
        selectNumbers: (query) => turn().then(() => store.selectNumbers(query)),
      }
    },
  }
}
