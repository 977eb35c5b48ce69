import { expect, onTestFinished, test, vi } from 'vitest'
import { createRightOfWay } from './right-of-way.js'

function setUp() {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const { giveWayTo, inBackground } = createRightOfWay()
  const [select, stopping] = [vi.fn(async () => []), new AbortController()]
  let endView = () => {}
  void giveWayTo(
    () =>
      new Promise((resolve) => {
        endView = resolve
      }),
  )
  return { store: inBackground({ select }, stopping.signal), select, stopping, endView }
}

test('a read in the background waits for a view, and is dropped if its work was stopped meanwhile', async () => {
  const { store, select, stopping, endView } = setUp()
  const reading = store.select({})
  await vi.advanceTimersByTimeAsync(9000)
  stopping.abort()
  endView()
  await expect(reading).rejects.toThrow('aborted')
  expect(select).not.toHaveBeenCalled()
})

test('views that never end leave the background two seconds after every ten', async () => {
  const { store, select } = setUp()
  const readsAfter = async (ms) => {
    void store.select({})
    await vi.advanceTimersByTimeAsync(ms)
    return select.mock.calls.length
  }
  expect([await readsAfter(10_000), await readsAfter(2000), await readsAfter(9000)]).toEqual([1, 2, 2])
})
