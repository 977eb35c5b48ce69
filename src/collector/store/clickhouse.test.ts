import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { freshUpload, REQUEST } from '../batches.test-support.js'
import { openClickHouseStore } from './clickhouse.js'
import { MIGRATIONS, tablesOf } from './schema.js'

/** A stand-in for moments that a real server cannot be held in. `answer` gives a statement's rows, or throws. */
async function openStore(version, answer) {
  const server = createServer(async (request, response) => {
    const sql = new URL(request.url, 'http://localhost').searchParams.get('query') ?? ''
    const statement = sql + (await text(request))
    try {
      const rows = statement.startsWith('SELECT version') ? [{ version }] : await answer(statement)
      response.end(rows?.map((row) => `${JSON.stringify(row)}\n`).join(''))
    } catch (error) {
      response.writeHead(500).end(error.message)
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const store = await openClickHouseStore(`clickhouse://127.0.0.1:${server.address().port}`, () => {})
  onTestFinished(() => store.close())
  return store
}

test('stores batches and answers a health check while slow queries wait', async () => {
  let finish = () => {}
  const slow = new Promise((resolve) => {
    finish = resolve
  })
  const store = await openStore(MIGRATIONS.length, (sql) => (/^SELECT .*\.requests/.test(sql) ? slow : []))
  const queries = Array.from({ length: 40 }, () =>
    store.select({ from: 'requests', values: { n: 'count()' } }),
  )
  expect(await store.append([freshUpload([REQUEST], 'a')])).toEqual(new Set(['a']))
  await store.ping()
  finish([{ out_n: 1 }])
  expect(await Promise.all(queries)).toEqual(new Array(40).fill([{ n: 1 }]))
})

test('starts when another collector adds a column first, but not when the column cannot be added', async () => {
  const names = [...tablesOf(MIGRATIONS).values()].flatMap(Object.keys)
  function openWhile(isAddedByAnother) {
    let missing = 'tlsMs'
    return openStore(0, (sql) => {
      if (sql.startsWith('DESCRIBE'))
        return names.filter((name) => name !== missing).map((name) => ({ name }))
      if (!sql.startsWith('ALTER')) return []
      if (isAddedByAnother) missing = ''
      throw new Error('Cannot add column tlsMs')
    })
  }
  await expect(openWhile(true)).resolves.toBeDefined()
  await expect(openWhile(false)).rejects.toThrow('Cannot add column tlsMs')
})
