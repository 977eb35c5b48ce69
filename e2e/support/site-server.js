import { once } from 'node:events'
import { createServer } from 'node:http'
import { createSecureServer } from 'node:http2'
import { buffer } from 'node:stream/consumers'
import { loopbackCertificate } from './tls.js'

/**
 * A server on a free loopback port that can go down and come back on that port. With `tls` it speaks HTTP/2.
 * `handle(request, response, body)` is called once the whole body has come.
 */
export async function startLoopbackServer(handle, { tls = false, host = '127.0.0.1' } = {}) {
  const onRequest = async (request, response) => {
    const body = await buffer(request).catch(() => undefined)
    if (body) await handle(request, response, body)
  }
  const server = tls
    ? createSecureServer({ ...loopbackCertificate(), allowHTTP1: true }, onRequest)
    : createServer({ keepAliveTimeout: 120_000 }, onRequest)
  const sockets = new Set()
  server.on('connection', (socket) => {
    sockets.add(socket)
    socket.on('close', () => sockets.delete(socket))
  })

  const listen = (port) => once(server.listen(port, '127.0.0.1'), 'listening')
  await listen(0)
  const { port } = server.address()
  return {
    url: `${tls ? 'https' : 'http'}://${host}:${port}`,
    port,
    async close() {
      if (!server.listening) return
      const closed = new Promise((resolve) => server.close(resolve))
      for (const socket of sockets) socket.destroy()
      await closed
    },
    reopen: () => listen(port),
  }
}

/** Breaks off an exchange with no reply: the connection on HTTP/1.1, the stream on HTTP/2. */
export function reset(request) {
  if (request.stream) request.stream.on('error', () => {}).destroy(new Error('reset'))
  else request.socket.resetAndDestroy()
}

/** Allows the page that asked, with whatever method and headers it asked for. */
export const corsHeaders = ({ headers }) => ({
  'access-control-allow-origin': headers.origin ?? '*',
  'access-control-allow-methods': headers['access-control-request-method'] ?? '',
  'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
  'access-control-expose-headers': '*',
  'access-control-max-age': '0',
})

/** Lets a test await a condition on what a server has seen. The server calls `notify` after each change. */
export function createWatch() {
  const checks = new Set()
  return {
    notify: () => {
      for (const check of checks) check()
    },
    until: (condition, describe, timeoutMs = 30_000) =>
      new Promise((resolve, reject) => {
        const settle = (how, value) => {
          clearTimeout(timer)
          checks.delete(check)
          how(value)
        }
        const check = () => {
          const found = condition()
          if (found) settle(resolve, found)
        }
        const giveUp = () => settle(reject, new Error(`After ${timeoutMs} ms: ${describe()}`))
        const timer = setTimeout(giveUp, timeoutMs).unref()
        checks.add(check)
        check()
      }),
  }
}
