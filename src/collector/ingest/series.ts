import { HOUR_MS } from '../limits.js'

const IDLE_MS = HOUR_MS
const SWEEP_INTERVAL_MS = 1000

/** A long key takes the room of several series, so that the limit bounds memory too. */
const costOf = (key: string) => Math.ceil(key.length / 1024)

/** The series seen in the last hour, each with a value. It refuses to grow past its limit. */
export class SeriesTable<Value> {
  private readonly entries = new Map<string, { value?: Value; seenAt: number }>()
  private used = 0
  private sweptAt = 0

  constructor(private readonly limit: number) {}

  get size(): number {
    return this.used
  }

  /** Makes room for all of these keys, or for none, and says whether it did. */
  admit(keys: Set<string>, now: number): boolean {
    if (this.used + keys.size > this.limit) this.sweep(now)
    let needed = 0
    for (const key of keys) if (!this.entries.has(key)) needed += costOf(key)
    if (this.used + needed > this.limit) return false
    this.used += needed
    for (const key of keys) this.entries.set(key, { value: this.entries.get(key)?.value, seenAt: now })
    return true
  }

  /** The value of an admitted key, made on first use. */
  obtain<Made extends Value>(key: string, create: () => Made): Made {
    const entry = this.entries.get(key)
    if (entry) entry.value ??= create()
    return (entry?.value as Made | undefined) ?? create()
  }

  values(now: number): Value[] {
    this.sweep(now)
    return [...this.entries.values()].flatMap(({ value }) => (value === undefined ? [] : [value]))
  }

  private sweep(now: number): void {
    if (Math.abs(now - this.sweptAt) < SWEEP_INTERVAL_MS) return
    this.sweptAt = now
    for (const [key, { seenAt }] of this.entries) {
      if (now - seenAt < IDLE_MS) continue
      this.entries.delete(key)
      this.used -= costOf(key)
    }
  }
}
