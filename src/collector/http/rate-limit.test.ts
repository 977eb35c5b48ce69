import { expect, onTestFinished, test, vi } from 'vitest'
import { createRateLimit } from './rate-limit.js'

test('refuses a sender past the limit for the rest of the minute', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const count = createRateLimit(2)
  count('a')
  count('a')
  vi.advanceTimersByTime(15_000)
  expect(() => count('a')).toThrow(expect.objectContaining({ status: 429, retryAfterSeconds: 45 }))
  count('b')
  vi.advanceTimersByTime(45_000)
  expect(() => count('a')).not.toThrow()
})
