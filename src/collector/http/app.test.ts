import { expect, onTestFinished, test, vi } from 'vitest'
import { DEFAULT_SETTINGS } from '../settings.js'
import { createApp } from './app.js'

test('a store that hangs fails the health check in 5 seconds, and is not asked again meanwhile', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  let resume = () => {}
  const hang = new Promise((resolve) => {
    resume = resolve
  })
  const ping = vi.fn(() => hang)
  const app = createApp({ ping }, { isFailing: () => false }, DEFAULT_SETTINGS, false)
  const statuses = []
  const check = async () => statuses.push((await app.request('/healthz')).status)

  void check()
  await vi.advanceTimersByTimeAsync(5000)
  expect(statuses).toEqual([503])
  await check()
  expect(ping).toHaveBeenCalledOnce()
  resume()
  await vi.advanceTimersByTimeAsync(0)
  await check()
  expect(statuses).toEqual([503, 503, 200])
})
