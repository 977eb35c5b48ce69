import { once } from 'node:events'
import { createAdaptorServer } from '@hono/node-server'

const HOST = '127.0.0.1'

/** Serves a standard fetch handler on loopback: on this port, or on a free one if that is taken. */
export async function listen(fetch, port = 0) {
  const server = createAdaptorServer({ fetch, overrideGlobalObjects: false })
  try {
    await once(server.listen(port, HOST), 'listening')
  } catch (error) {
    if (port === 0 || !['EADDRINUSE', 'EACCES'].includes(error.code)) throw error
    return listen(fetch)
  }
  return {
    url: `http://${HOST}:${server.address().port}`,
    async close() {
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
}
