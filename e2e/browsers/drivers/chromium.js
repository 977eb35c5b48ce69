import { EventEmitter, on } from 'node:events'
import { chromiumLaunchOptions } from '../../support/chromium.js'
import { startProgram } from './processes.js'

/**
 * Speaks the DevTools protocol directly. Playwright would read every response body, keep service workers
 * alive and lose track of a page that comes back from the back/forward cache.
 */
export async function launchChromium(profile, url = 'about:blank') {
  const { executablePath, args, env } = await chromiumLaunchOptions()
  const flags = [
    '--headless',
    '--no-sandbox',
    '--disable-dev-shm-usage',
    '--no-proxy-server',
    '--password-store=basic',
    '--ignore-certificate-errors',
    '--enable-features=BackForwardCache',
    '--window-size=500,400',
    '--force-prefers-reduced-motion',
    '--remote-debugging-pipe',
    `--user-data-dir=${profile}`,
  ]
  const stdio = ['ignore', 'ignore', 'ignore', 'pipe', 'pipe']
  const program = startProgram(executablePath, [...args, ...flags, url], { env, stdio })
  const events = new EventEmitter()
  const send = connect(program.child.stdio[3], program.child.stdio[4], events)

  const openTab = async () => {
    const { targetId } = await send('Target.createTarget', { url: 'about:blank', newWindow: true })
    const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true })
    const command = (method, params) => send(method, params, sessionId)
    return {
      command,
      navigate: (url) => command('Page.navigate', { url }),
      async evaluate(expression) {
        const reply = await command('Runtime.evaluate', { expression, awaitPromise: true })
        if (reply.exceptionDetails) throw new Error(reply.result.description)
        return reply.result.value
      },
      async click(x, y) {
        for (const type of ['mousePressed', 'mouseReleased']) {
          await command('Input.dispatchMouseEvent', { type, x, y, button: 'left', clickCount: 1 })
        }
      },
      async stopServiceWorkers() {
        await command('ServiceWorker.enable')
        await command('ServiceWorker.stopAllWorkers')
        await command('ServiceWorker.disable')
      },
      async dispatchSync(origin, tag) {
        const updates = on(events, 'ServiceWorker.workerRegistrationUpdated')
        await command('ServiceWorker.enable')
        for await (const [{ registrations }] of updates) {
          const { registrationId } = registrations.find(({ scopeURL }) => scopeURL.startsWith(origin)) ?? {}
          if (!registrationId) continue
          return command('ServiceWorker.dispatchSyncEvent', {
            origin,
            registrationId,
            tag,
            lastChance: false,
          })
        }
      },
      close: () => send('Target.closeTarget', { targetId }),
    }
  }

  return {
    openTab,
    close() {
      send('Browser.close').catch(() => {})
      return program.ended()
    },
  }
}

function connect(input, output, events) {
  const pending = new Map()
  let lastId = 0
  let unread = ''
  input.on('error', () => {})
  output.on('error', () => {})
  output.setEncoding('utf8').on('data', (text) => {
    const messages = (unread + text).split('\0')
    unread = messages.pop()
    for (const { id, result, error, method, params } of messages.map((message) => JSON.parse(message))) {
      if (method) events.emit(method, params)
      else if (error) pending.get(id)?.reject(new Error(error.message))
      else pending.get(id)?.resolve(result)
      pending.delete(id)
    }
  })
  return (method, params, sessionId) =>
    new Promise((resolve, reject) => {
      pending.set(++lastId, { resolve, reject })
      input.write(`${JSON.stringify({ id: lastId, method, params, sessionId })}\0`)
    })
}
