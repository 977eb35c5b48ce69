import { once } from 'node:events'
import { Agent, request as httpRequest } from 'node:http'
import { gzipSync } from 'node:zlib'
import { newId, request, seededRandom, times, wireBatch } from '../collector/batches.js'

export const BATCH_SIZE = 200
const ROUTES = 50

/** Returns a function that makes the next gzipped batch: 50 routes, and fresh skewed timings in every record. */
export function batchMaker(size = BATCH_SIZE) {
  const random = seededRandom(1)
  const pick = (count) => Math.floor(random() * count)
  const ms = (lowest, spread) => Math.round(lowest * Math.exp(spread * (random() + random())) * 10) / 10
  const shapes = times(64, () =>
    wireBatch(
      times(size, () => {
        const route = pick(ROUTES)
        return request({
          dependency: route % 5 ? 'self' : 'payments',
          route: `/api/v1/things${route}/{id}`,
          path: `/api/v1/things${route}/REDACTED`,
          page: `/page${pick(8)}/{id}`,
          protocol: 'h2',
          cache: 'miss',
          newConnection: random() < 0.1,
          ...(random() < 0.02 && { outcome: 'failure', status: 500 }),
        })
      }),
      { release: '1.4.0', environment: 'production' },
    ),
  )
  return () => {
    const shape = shapes[pick(shapes.length)]
    const { values, indexes } = shape.columns.newConnection
    const onNewConnection = () => indexes.map((index) => (values[index] ? ms(4, 1.5) : null))
    const always = (lowest, spread) => indexes.map(() => ms(lowest, spread))
    const phases = {
      'phases.queueMs': always(0.3, 1.5),
      'phases.dnsMs': onNewConnection(),
      'phases.connectMs': onNewConnection(),
      'phases.tlsMs': onNewConnection(),
      'phases.waitMs': always(15, 2),
      'phases.downloadMs': always(0.5, 2.5),
    }
    const sumOf = (lists) =>
      indexes.map((_, row) => Math.round(lists.reduce((sum, list) => sum + list[row], 0) * 10) / 10)
    const columns = {
      ...shape.columns,
      ...phases,
      time: indexes.map((_, row) => (row ? pick(300) : Date.now() - 120_000)),
      durationMs: sumOf(Object.values(phases)),
      headersMs: sumOf(Object.values(phases).slice(0, -1)),
      bytes: indexes.map(() => Math.round(ms(200, 3))),
    }
    return gzipSync(JSON.stringify({ ...shape, id: newId(), columns }), { level: 1 })
  }
}

/** Uploads `count` bodies over several connections, and fails unless each is acknowledged. */
export async function upload(url, count, nextBody, connections) {
  const agent = new Agent({ keepAlive: true })
  let started = 0
  async function sender() {
    while (started++ < count) {
      const [response] = await once(
        httpRequest(`${url}/v1/batches`, { method: 'POST', agent }).end(nextBody()),
        'response',
      )
      if (response.statusCode !== 200) throw new Error(`The collector answered ${response.statusCode}`)
      await once(response.resume(), 'end')
    }
  }
  await Promise.all(times(connections, sender)).finally(() => agent.destroy())
}
