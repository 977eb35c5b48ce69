import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { corsHeaders, reset } from './site-server.js'

/** Browsers hold back a response's first bytes to sniff its type, so a slow body starts with this many. */
const FIRST_CHUNK_BYTES = 2048
const STREAM_CHUNK = Buffer.alloc(65_536, 'x')

/**
 * Answers as the query says, and notes in `seen` when it did.
 *
 * | Key | Effect |
 * |---|---|
 * | `headersMs`, `bodyMs` | waits before the headers; between the start and the end of the body |
 * | `status`, `bytes` | the default is 200 with a small JSON body |
 * | `redirect=URL` | 307 unless `status` says otherwise |
 * | `cors`, `cors=a,b` | allows any request; allows only these request headers |
 * | `tao` | `Timing-Allow-Origin: *` |
 * | `cache=VALUE`, `etag` | `Cache-Control`, by default `no-store`; answers a matching request with 304 |
 * | `header=Name:value` | any other header; may be repeated |
 * | `earlyHints` | a 103 at once |
 * | `hang`, `reset`, `reset=body` | never answers; breaks off before the headers; within the body |
 * | `sse` | sends one event and stays open |
 * | `streamBytes=N` | a body of unstated length, as fast as it is read |
 */
export async function answerByQuery(request, response, query, seen) {
  const number = (key) => Number(query.get(key))
  if (request.method === 'OPTIONS' && request.headers['access-control-request-method']) {
    return response.writeHead(204, headersFor(request, query)).end()
  }
  if (query.has('hang')) return
  if (query.has('earlyHints')) response.writeEarlyHints({ link: '</hinted.css>; rel=preload; as=style' })
  if (query.has('headersMs')) await sleep(number('headersMs'))
  if (query.get('reset') === '') return reset(request)

  const isUnchanged = query.has('etag') && request.headers['if-none-match'] === '"1"'
  const status = isUnchanged ? 304 : number('status') || (query.has('redirect') ? 307 : 200)
  const hasBody = ![204, 205, 304].includes(status)
  const isSlow = query.has('bodyMs') || query.has('reset')
  const body = hasBody ? '{"ok":true}'.padEnd(number('bytes') || (isSlow ? FIRST_CHUNK_BYTES * 2 : 0)) : ''
  const isStream = query.has('sse') || query.has('streamBytes')
  seen.headersAtMs = performance.now()
  response.writeHead(status, {
    'content-type': query.has('sse') ? 'text/event-stream' : 'application/json',
    ...(hasBody && !isStream && { 'content-length': body.length }),
    ...(query.has('redirect') && { location: query.get('redirect') }),
    ...headersFor(request, query),
  })

  if (query.has('sse')) return response.write(`data: ${'first'.padEnd(FIRST_CHUNK_BYTES)}\n\n`)
  for (let left = number('streamBytes'); left > 0; left -= STREAM_CHUNK.length) {
    if (!response.write(STREAM_CHUNK.subarray(0, left))) await once(response, 'drain')
  }
  if (isSlow) {
    response.write(body.slice(0, body.length / 2))
    await sleep(number('bodyMs'))
    if (query.has('reset')) return reset(request)
  }
  seen.endAtMs = performance.now()
  response.end(isStream ? '' : body.slice(isSlow ? body.length / 2 : 0))
}

const headersFor = (request, query) => ({
  'cache-control': query.get('cache') ?? 'no-store',
  'x-content-type-options': 'nosniff',
  ...(query.has('etag') && { etag: '"1"' }),
  ...(query.has('tao') && { 'timing-allow-origin': '*' }),
  ...(query.has('cors') && corsHeaders(request)),
  ...(query.get('cors') && { 'access-control-allow-headers': query.get('cors') }),
  ...Object.fromEntries(query.getAll('header').map((header) => header.split(/:(.*)/, 2))),
})
