import { createHash, timingSafeEqual } from 'node:crypto'

const digest = (text: string) => createHash('sha256').update(text).digest()

/** Compares in a time that says nothing about the secret. */
export const isSecret = (given: string | undefined, secret: string) =>
  given !== undefined && timingSafeEqual(digest(given), digest(secret))

export const bearerOf = (authorization: string | undefined) =>
  /^Bearer +(.+)$/i.exec(authorization ?? '')?.[1]
