import { expect, test } from 'vitest'
import { createWriteQueue } from './write-queue.js'

test('commits waiting uploads together, each id once, and goes on after a failed commit', async () => {
  const groups = []
  const queue = createWriteQueue({
    appendIntervalMs: 0,
    async append(uploads) {
      const ids = uploads.map(({ id }) => id)
      groups.push(ids.toSorted())
      if (ids.includes('bad')) throw new Error('no')
      return new Set(ids)
    },
  })
  await expect(queue.write({ id: 'bad' })).rejects.toThrow('no')
  expect(await Promise.all(['a', 'b', 'a'].map((id) => queue.write({ id })))).toEqual([true, true, false])
  expect(groups).toEqual([['bad'], ['a', 'b']])
})

test('calls no copy a duplicate of one that was not to be stored', async () => {
  const stored = []
  const queue = createWriteQueue({
    appendIntervalMs: 0,
    async append(uploads) {
      stored.push(...uploads.filter(({ isResendOnly }) => !isResendOnly).map(({ id }) => id))
      return new Set(uploads.map(({ id }) => id))
    },
  })
  const write = (id, ...copies) =>
    Promise.all(copies.map((isResendOnly) => queue.write({ id, isResendOnly })))
  expect(await write('a', true, true)).toEqual([true, true])
  expect(await write('b', true, false, true)).toEqual([false, true, false])
  expect(stored).toEqual(['b'])
})
