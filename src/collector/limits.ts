/** What one batch may hold. Past any of these the answer is 413, and an SDK then sends the batch in halves. */
export const LIMITS = {
  bodyBytes: 1024 * 1024,
  unzippedBytes: 4 * 1024 * 1024,
  nesting: 8,
  records: 2000,
  columns: 512,
  stringLength: 4096,
  /** For tags, and again for Server-Timing names. */
  tagsPerRecord: 64,
  /** A string is sent once a batch and stored once a row, so a small body can stand for a great deal. */
  expandedBytes: 16 * 1024 * 1024,
} as const

/** Bodies being read and batches waiting for the store, together. Past this the answer is 503. */
export const MAX_PENDING_BYTES = 128 * 1024 * 1024

export const MINUTE_MS = 60_000
export const HOUR_MS = 60 * MINUTE_MS
export const DAY_MS = 24 * HOUR_MS
