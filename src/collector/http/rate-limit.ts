import { MINUTE_MS } from '../limits.js'
import { Refusal } from '../refusal.js'

/** Senders past this number go uncounted for the rest of the minute. The limit on pending bytes still holds. */
const MAX_SENDERS = 200_000

/** Returns a function that counts one batch, and throws past the limit. Every sender is forgotten within a minute. */
export function createRateLimit(perMinute: number): (sender: string) => void {
  const counts = new Map<string, number>()
  let resetAt = 0
  return (sender) => {
    if (!counts.size) {
      resetAt = Date.now() + MINUTE_MS
      setTimeout(() => counts.clear(), MINUTE_MS).unref()
    }
    const count = counts.get(sender) ?? 0
    if (count >= perMinute) {
      const waitSeconds = Math.max(1, Math.ceil((resetAt - Date.now()) / 1000))
      throw new Refusal(429, `past the limit "rate-limit" of ${perMinute} batches a minute`, waitSeconds)
    }
    if (count || counts.size < MAX_SENDERS) counts.set(sender, count + 1)
  }
}
