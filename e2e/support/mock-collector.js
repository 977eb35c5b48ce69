import { decodeBatch } from 'phasewire/testing'
import { corsHeaders, createWatch, reset, startLoopbackServer } from './site-server.js'

/**
 * Starts a collector that keeps all it receives and counts each batch id once.
 * `close()` takes it down, and `reopen()` brings it back on its port.
 */
export async function startMockCollector(options) {
  const uploads = []
  const preflights = []
  const batches = new Map()
  const watch = createWatch()
  let behaviour = 200

  const server = await startLoopbackServer(async (request, response, body) => {
    const { method, url, headers } = request
    if (method === 'OPTIONS') {
      preflights.push({ url, headers })
      return response.writeHead(204, corsHeaders(request)).end()
    }
    const upload = { url, headers, body, isGzip: body[0] === 0x1f, receivedAtMs: performance.now() }
    upload.batch = await decodeBatch(body).catch(() => undefined)
    const told = typeof behaviour === 'function' ? await behaviour(upload) : behaviour
    const answer = typeof told === 'object' ? told : { status: told ?? 200 }
    upload.answer = answer.status
    uploads.push(upload)

    const isStored = answer.status < 300 || ['lose-ack', 'withhold-ack'].includes(answer.status)
    if (isStored && upload.batch && !batches.has(upload.batch.id)) batches.set(upload.batch.id, upload.batch)
    if (['reset', 'lose-ack'].includes(answer.status)) reset(request)
    else if (typeof answer.status === 'number') {
      response.writeHead(answer.status, { ...corsHeaders(request), ...answer.headers }).end(answer.body)
    }
    watch.notify()
  }, options)

  const records = (kind) =>
    [...batches.values()].flatMap((batch) => batch.records).filter((record) => !kind || record.kind === kind)
  const until = (condition, timeoutMs) =>
    watch.until(
      condition,
      () => `the collector has ${records('request').length} request records from ${uploads.length} uploads`,
      timeoutMs,
    )

  return {
    ...server,
    /** Every attempt, stored or not: `{ url, headers, body, isGzip, batch, answer, receivedAtMs }`. */
    uploads,
    preflights,
    /** The stored batches, each id once. */
    batches: () => [...batches.values()],
    /** The stored records of one kind, or of all. */
    records,
    /** The sum of the stored drop reports, by reason. */
    dropped() {
      const total = {}
      for (const { dropped = {} } of batches.values()) {
        for (const [reason, count] of Object.entries(dropped)) total[reason] = (total[reason] ?? 0) + count
      }
      return total
    },
    /**
     * Sets the answer to uploads from now on: a status, `{ status, headers, body }`, `hang` or `reset`;
     * `withhold-ack` or `lose-ack`, which store first and then do the same; or a function from an upload to one.
     */
    answerWith(next) {
      behaviour = next
    },
    /** Resolves to the first truthy result of `condition`, which is tried after each upload. */
    until,
    /** Resolves to the stored records of a kind once there are at least `count`. */
    waitForRecords: (count, { kind = 'request', timeoutMs } = {}) =>
      until(() => records(kind).length >= count && records(kind), timeoutMs),
    waitForUploads: (count, timeoutMs) => until(() => uploads.length >= count && uploads, timeoutMs),
  }
}
