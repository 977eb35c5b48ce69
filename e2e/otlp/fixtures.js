import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { gunzipSync } from 'node:zlib'
import { test as base } from '@playwright/test'
import { projectRoot } from '../../scripts/install.js'
import { decodeStrictly } from './definitions.js'

export { expect } from '@playwright/test'

export const CANARY = 'canary-7f3a'

/** Serves on loopback, open to every origin, while `use` runs. */
async function serve(handle, use) {
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined)
    response.setHeader('access-control-allow-origin', '*')
    response.setHeader('access-control-allow-headers', '*')
    response.setHeader('timing-allow-origin', '*')
    if (body) handle(request, response, body)
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  await use(`http://127.0.0.1:${server.address().port}`)
  server.closeAllConnections()
  server.close()
}

const flatten = (item) => ({
  ...item,
  attributes: Object.fromEntries(item.attributes.map(({ key, value }) => [key, Object.values(value)[0]])),
})

function createReceiver() {
  const uploads = []
  const itemsOf = (signal, scopesKey, itemsKey) =>
    uploads
      .filter((upload) => upload.signal === signal && upload.status === 200)
      .flatMap(({ text }) => Object.values(decodeStrictly(signal, text))[0])
      .flatMap((resource) => resource[scopesKey])
      .flatMap((scope) => scope[itemsKey])
  return {
    uploads,
    /** Tests replace this. A status of 0 drops the connection. */
    reply: () => ({ status: 200 }),
    spans: () => itemsOf('traces', 'scopeSpans', 'spans').map(flatten),
    events: () => itemsOf('logs', 'scopeLogs', 'logRecords').map(flatten),
    points: (name) =>
      itemsOf('metrics', 'scopeMetrics', 'metrics')
        .filter((metric) => metric.name === name)
        .flatMap((metric) => (metric.sum ?? metric.gauge ?? metric.exponentialHistogram).dataPoints)
        .map(flatten),
  }
}

export const test = base.extend({
  /** An OTLP receiver. What it accepted is decoded strictly whenever a test reads it. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  async receiver({}, use) {
    const receiver = createReceiver()
    const handle = ({ method, url, headers }, response, bytes) => {
      if (method === 'OPTIONS') return response.writeHead(204).end()
      const text = `${headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes}`
      const signal = url.replace('/v1/', '')
      const { status, body = {}, ...replyHeaders } = receiver.reply(signal)
      receiver.uploads.push({ signal, text, headers, status })
      if (status) response.writeHead(status, replyHeaders).end(JSON.stringify(body))
      else response.destroy()
    }
    await serve(handle, (url) => use(Object.assign(receiver, { url })))
  },

  /** A page with the full bundle, and an API that notes its calls and answers with `?status=`. */
  // biome-ignore lint/correctness/noEmptyPattern: as above
  async app({}, use) {
    const calls = []
    const handle = ({ method, url, headers }, response, body) => {
      const { pathname, searchParams } = new URL(url, 'http://app.example')
      if (/^\/phasewire[\w.-]*\.js$/.test(pathname)) {
        const script = readFileSync(`${projectRoot}dist${pathname}`)
        return response.writeHead(200, { 'content-type': 'text/javascript' }).end(script)
      }
      if (!pathname.startsWith('/api/')) {
        const page = '<!doctype html><script src="/phasewire.full.js"></script><h1>Shop</h1>'
        return response.writeHead(200, { 'content-type': 'text/html' }).end(page)
      }
      calls.push({ method, pathname, headers, body: `${body}` })
      if (searchParams.has('drop')) return response.destroy()
      if (searchParams.has('hang')) return
      response.writeHead(method === 'OPTIONS' ? 204 : Number(searchParams.get('status') ?? 200)).end('{}')
    }
    await serve(handle, (url) => use({ url, calls }))
  },
})
