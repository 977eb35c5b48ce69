export interface ReadLanes {
  run<Result>(read: () => Promise<Result>): Promise<Result>
  /** Resolves when all reads begun so far have ended. */
  drained(): Promise<unknown>
}

/** Runs at most `count` reads at once, so that slow queries never take what a commit needs. */
export function createReadLanes(count: number): ReadLanes {
  const waiting: (() => void)[] = []
  const unfinished = new Set<Promise<unknown>>()
  let free = count
  function enter() {
    if (!free) return new Promise<void>((resolve) => waiting.push(resolve))
    free--
    return Promise.resolve()
  }
  function leave() {
    const next = waiting.shift()
    if (next) next()
    else free++
  }
  return {
    run(read) {
      const reading = enter().then(read)
      const ending: Promise<unknown> = reading.then(leave, leave).then(() => unfinished.delete(ending))
      unfinished.add(ending)
      return reading
    },
    drained: () => Promise.all(unfinished),
  }
}
