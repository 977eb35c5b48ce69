import type { TelemetryRecord } from './records.js'

/**
 * Why records were given up: the queue was full (`overflow`), they grew too old (`expired`), the receiver
 * refused them (`rejected`) or their size (`oversized`), or consent was withdrawn (`consent`).
 */
export type DropReason = 'overflow' | 'expired' | 'rejected' | 'oversized' | 'consent'

/** Numbers of records by the reason why they were dropped. */
export type Drops = Partial<Record<DropReason, number>>

/** The unit of upload. It never changes once it has an id. */
export interface Batch {
  /** Random. A receiver counts each id once. */
  id: string
  service: string
  release?: string
  environment?: string
  /** `browser`, `worker`, `edge`, `node`, `bun`, `deno` or `other`. */
  runtime: string
  /** Present when a service worker was configured but could not store, so that batches wait in memory. */
  storage?: 'memory'
  /** Records dropped since the last report. */
  dropped?: Drops
  records: TelemetryRecord[]
}

/** One HTTP request's worth of an encoded batch. */
export interface Payload {
  /** Appended to the endpoint. */
  path: string
  body: string
  /** How many records the body holds. */
  count: number
  /** The receiver follows OTLP's rules for statuses, and drops no duplicates. */
  otlp?: true
}
