const FIRST_BACKOFF_MS = 1000
const MAX_BACKOFF_MS = 120_000
const MAX_RETRY_AFTER_MS = 3_600_000

/** Jitter keeps the clients of a collector that comes back from all returning at once. */
export const backoffMs = (failures: number): number =>
  Math.min(FIRST_BACKOFF_MS * 1.5 ** failures, MAX_BACKOFF_MS) * (0.5 + Math.random() / 2)

/** Reads seconds or a date. Anything else, and a date in the past, gives 0. */
export function retryAfterMs(header?: string | null): number {
  const delayMs = Number(header) * 1000 || Date.parse(`${header}`) - Date.now()
  return delayMs > 0 ? Math.min(delayMs, MAX_RETRY_AFTER_MS) : 0
}
