import { once } from 'node:events'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { poll, startProgram, startRefusingProxy } from './processes.js'
import { webDriverTabs } from './webdriver.js'

const preferences = (proxyPort) => ({
  'marionette.port': 0,
  // Firefox calls home whatever its telemetry settings. Loopback addresses bypass the proxy.
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': proxyPort,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': proxyPort,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'network.dns.forceResolve': '127.0.0.1',
  'network.dns.native_https_query': false,
  'network.trr.mode': 5,
  'network.connectivity-service.enabled': false,
  'network.captive-portal-service.enabled': false,
  'network.manage-offline-status': false,
  'browser.startup.page': 0,
  // Drawing its own window, in software, would take most of the browser's time.
  'ui.prefersReducedMotion': 1,
  'layout.frame_rate': 10,
  'browser.newtabpage.enabled': false,
  'browser.sessionhistory.max_total_viewers': 8,
  'dom.ipc.processPrelaunch.enabled': false,
  'dom.ipc.keepProcessesAlive.webIsolated': 1,
})

const STOP_WORKERS = `
  const all = Cc['@mozilla.org/serviceworkers/manager;1'].getService(Ci.nsIServiceWorkerManager).getAllRegistrations()
  const registrations = Array.from({ length: all.length }, (_, at) => all.queryElementAt(at, Ci.nsIServiceWorkerRegistrationInfo))
  return Promise.all(registrations.map(({ activeWorker }) => activeWorker?.terminateWorker()))`

/** Speaks Marionette, Firefox's own transport for WebDriver. */
export async function launchFirefox(profile, url = 'about:blank') {
  const proxy = await startRefusingProxy()
  const lines = Object.entries(preferences(proxy.address().port)).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`,
  )
  writeFileSync(join(profile, 'user.js'), lines.join('\n'))
  const portFile = join(profile, 'MarionetteActivePort')
  rmSync(portFile, { force: true })
  const flags = ['--headless', '--marionette', '--remote-allow-system-access', '--no-remote']
  const program = startProgram('firefox-esr', [...flags, '--profile', profile, url], {
    env: {
      ...process.env,
      HOME: profile,
      MOZ_CRASHREPORTER_DISABLE: '1',
      MOZ_HEADLESS_WIDTH: '640',
      MOZ_HEADLESS_HEIGHT: '480',
    },
  })

  const call = await marionette(await poll(() => Number(readFileSync(portFile, 'utf8')), 'Firefox to start'))
  const send = (name, params) => call(`WebDriver:${name}`, params)
  await send('NewSession', { acceptInsecureCerts: true, timeouts: { script: 80_000 } })

  return {
    openTab: webDriverTabs(send, {
      // Marionette runs scripts in a sandbox, whose errors and promises are not the page's.
      wrapScript: (expression) => `window.eval(${JSON.stringify(expression)})`,
      extend: (inTurn) => ({
        stopServiceWorkers: () =>
          inTurn(async () => {
            await call('Marionette:SetContext', { value: 'chrome' })
            await send('ExecuteScript', { script: STOP_WORKERS, args: [] }).finally(() =>
              call('Marionette:SetContext', { value: 'content' }),
            )
          }),
      }),
    }),
    async close() {
      call('Marionette:Quit', { flags: ['eAttemptQuit'] }).catch(() => {})
      await program.ended()
      proxy.close()
    },
  }
}

/** Each packet is a byte count, a colon and JSON. A reply is `[1, id, error, result]`. */
async function marionette(port) {
  const socket = connect(port, '127.0.0.1').setNoDelay()
  socket.on('error', () => {})
  const pending = new Map()
  let lastId = 0
  let unread = Buffer.alloc(0)
  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk])
    for (let start = unread.indexOf(':') + 1; start; start = unread.indexOf(':') + 1) {
      const end = start + Number(`${unread.subarray(0, start - 1)}`)
      if (unread.length < end) return
      const { 1: id, 2: error, 3: result } = JSON.parse(unread.subarray(start, end))
      unread = unread.subarray(end)
      if (error) pending.get(id)?.reject(new Error(`${error.error}: ${error.message}`))
      else pending.get(id)?.resolve(result && 'value' in result ? result.value : result)
      pending.delete(id)
    }
  })
  await once(socket, 'data')
  return (name, params = {}) =>
    new Promise((resolve, reject) => {
      pending.set(++lastId, { resolve, reject })
      const packet = JSON.stringify([0, lastId, name, params])
      socket.write(`${Buffer.byteLength(packet)}:${packet}`)
    })
}
