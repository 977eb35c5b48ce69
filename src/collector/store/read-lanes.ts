export interface ReadLanes {
  run<Result>(read: () => Promise<Result>): Promise<Result>
  /** Resolves when all reads begun so far have ended. */
  drained(): Promise<unknown>
}

/** Runs at most `count` reads at once, so that slow queries never take what a commit needs. */
export function createReadLanes(count: number): ReadLanes {
  const lanes = Array.from({ length: count }, () => ({ waiting: 0, last: Promise.resolve() }))
  return {
    run(read) {
      const lane = lanes.reduce((best, other) => (other.waiting < best.waiting ? other : best))
      const reading = lane.last.then(read)
      const leave = () => void lane.waiting--
      lane.waiting++
      lane.last = reading.then(leave, leave)
      return reading
    },
    drained: () => Promise.all(lanes.map(({ last }) => last)),
  }
}
