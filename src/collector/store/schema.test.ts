import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { freshUpload, REQUEST } from '../batches.test-support.js'
import { openDuckDbStore } from './duckdb.js'
import { MIGRATIONS } from './schema.js'

const upload = (id) => freshUpload([REQUEST], id)

test('a later version adds its columns and keeps the rows, and then the earlier one refuses the folder', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'phasewire-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const earlier = await openDuckDbStore(folder)
  await earlier.append([upload('a')])
  await earlier.close()

  const later = await openDuckDbStore(folder, [
    ...MIGRATIONS,
    { requests: { region: 'text' }, batches: { hops: 'number' } },
  ])
  expect(await later.append([upload('a'), upload('b')])).toEqual(new Set(['b']))
  const rows = await later.select({
    from: 'requests',
    groups: { region: 'region' },
    values: { count: 'count(*)' },
  })
  expect(rows).toEqual([{ region: '', count: 2 }])
  await later.close()

  await expect(openDuckDbStore(folder)).rejects.toThrow('written by a newer Phasewire')
})

test('an append that fails halfway stores nothing, not even the id', async () => {
  const store = await openDuckDbStore()
  onTestFinished(() => store.close())
  const good = upload('a')
  const broken = {
    ...good,
    toRows: (arrival) => ({ ...good.toRows(arrival), logs: { count: 1, columns: { time: 'x' } } }),
  }
  await expect(store.append([broken])).rejects.toThrow()
  expect(await store.append([good])).toEqual(new Set(['a']))
  expect(await store.select({ from: 'requests', values: { count: 'count(*)' } })).toEqual([{ count: 1 }])
})
