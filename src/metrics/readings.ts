import type { Sink } from './channel.js'

/** An idle page should not upload the same value at every flush, yet a chart needs a point now and then. */
const REPEAT_AFTER_MS = 60_000
/** Past this many series, those that were not read for an hour are forgotten. */
const MAX_IDLE_SERIES = 10_000
const IDLE_AFTER_MS = 3_600_000

/** Turns the readings of one observable instrument into the measurements that a pushed one would make. */
export interface Readings {
  pass(seriesKey: string, reading: number, sink: Sink): void
}

export function createReadings(aggregation: string): Readings {
  /** Oldest first. */
  const passed = new Map<string, { reading: number; time: number }>()
  return {
    pass(seriesKey, reading, sink) {
      const time = Date.now()
      const last = passed.get(seriesKey)
      if (last?.reading === reading && Math.abs(time - last.time) < REPEAT_AFTER_MS) return
      passed.delete(seriesKey)
      passed.set(seriesKey, { reading, time })
      for (const [key, oldest] of passed) {
        if (passed.size <= MAX_IDLE_SERIES || time - oldest.time < IDLE_AFTER_MS) break
        passed.delete(key)
      }
      const step = reading - (last?.reading ?? 0)
      const hasRestarted = aggregation === 'counter' && step < 0
      sink(aggregation === 'gauge' || hasRestarted ? reading : step)
    },
  }
}
