import { LIMITS } from './limits.js'

/** An expected reason not to do what a request asks. Its message is meant for the sender. */
export class Refusal extends Error {
  constructor(
    readonly status: 400 | 401 | 403 | 404 | 413 | 429 | 503,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message)
  }
}

export const malformed = (field: string, expected: string) => new Refusal(400, `${field} must be ${expected}`)

export const pastLimit = (what: string, limit: keyof typeof LIMITS) =>
  new Refusal(413, `${what} is past the limit "${limit}" of ${LIMITS[limit]}`)

export const tooManySeries = (limit: number) =>
  new Refusal(413, `the number of distinct series is past the limit "max-series" of ${limit}`)

export const unavailable = (reason: string) => new Refusal(503, `${reason}; try again later`, 5)

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : `${error}`)
