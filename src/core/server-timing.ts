/** Longer than any call can take. A larger number from a server must not spoil the batch that it is in. */
const MAX_DURATION_MS = 1e9

/** A metric (after `,`) or a parameter (after `;`): its name, then all that follows, with any value apart. */
const PIECE = /([,;])\s*([\w!#$%&'*+.^`|~-]*)\s*((?:=\s*(?:"((?:\\.|[^"\\])*)"|([^\s,;]*)))?[^,;]*)/gy

/**
 * Reads the names and durations of a response's `Server-Timing`, as browsers do: a missing or unreadable
 * duration is 0, and a malformed name ends the list. Descriptions are free text, and are skipped.
 */
export function serverTimingOf(response: unknown): { name: string; duration: number }[] {
  const header = (response as Partial<Response> | undefined)?.headers?.get?.('server-timing') ?? ''
  const metrics: { name: string; duration: number }[] = []
  let awaitingDuration: { duration: number } | undefined
  for (const [, separator, name = '', rest, quoted, bare] of `,${header}`.matchAll(PIECE)) {
    if (separator === ',') {
      awaitingDuration = undefined
      if (name) {
        const metric = { name, duration: 0 }
        metrics.push(metric)
        awaitingDuration = metric
      }
      if (rest) break
    } else if (awaitingDuration && name.toLowerCase() === 'dur') {
      const duration = Number(quoted ?? bare)
      if (Math.abs(duration) < MAX_DURATION_MS) awaitingDuration.duration = duration
      awaitingDuration = undefined
    }
  }
  return metrics
}
