import { once } from 'node:events'
import { existsSync, readdirSync } from 'node:fs'
import { poll, startProgram, startRefusingProxy } from './processes.js'
import { webDriverTabs } from './webdriver.js'

const ROUTES = {
  GetWindowHandle: 'GET /window',
  SwitchToWindow: 'POST /window',
  NewWindow: 'POST /window/new',
  CloseWindow: 'DELETE /window',
  Navigate: 'POST /url',
  ExecuteScript: 'POST /execute/sync',
  PerformActions: 'POST /actions',
}

const miniBrowser = () =>
  readdirSync('/usr/lib')
    .flatMap((folder) => ['4.1', '4.0'].map((api) => `/usr/lib/${folder}/webkit2gtk-${api}/MiniBrowser`))
    .find(existsSync)

/**
 * Under WebDriver, WebKitGTK keeps nothing on disk. So with a `url` this starts a plain browser on the
 * profile instead, with no tabs to drive, and `close` waits for the page to call `window.close()`.
 */
export async function launchWebKit(profile, url) {
  const proxy = await startRefusingProxy()
  const proxyAddress = `127.0.0.1:${proxy.address().port}`
  const screen = startProgram(
    'Xvfb',
    ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '1024x768x24'],
    {
      stdio: ['ignore', 'pipe', 'ignore'],
    },
  )
  const env = {
    PATH: process.env.PATH,
    HOME: profile,
    DISPLAY: `:${Number(`${await once(screen.child.stdout, 'data')}`)}`,
    NO_AT_BRIDGE: '1',
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    http_proxy: `http://${proxyAddress}`,
    https_proxy: `http://${proxyAddress}`,
    no_proxy: 'localhost,127.0.0.1',
  }
  const cleanUp = () => {
    proxy.close()
    // Asked politely, Xvfb removes its socket.
    screen.child.kill()
    return screen.ended()
  }
  if (url) {
    const browser = startProgram(miniBrowser(), [url], { env })
    return { close: () => browser.ended().then(cleanUp) }
  }

  const port = await freePort()
  const driver = startProgram('WebKitWebDriver', [`--port=${port}`], { env })
  const request = async (method, path, params = {}) => {
    const body = method === 'POST' ? JSON.stringify(params) : undefined
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, body })
    const { value } = await response.json()
    if (!response.ok) throw new Error(`${value.error}: ${value.message}`)
    return value
  }
  await poll(() => request('GET', '/status'), 'WebKitWebDriver to start')
  const alwaysMatch = {
    acceptInsecureCerts: true,
    timeouts: { script: 80_000 },
    'webkitgtk:browserOptions': { binary: miniBrowser(), args: ['--automation'] },
  }
  const { sessionId } = await request('POST', '/session', { capabilities: { alwaysMatch } })

  return {
    openTab: webDriverTabs((name, params) => {
      const [method, path] = ROUTES[name].split(' ')
      return request(method, `/session/${sessionId}${path}`, params)
    }),
    close: () => driver.kill().then(cleanUp),
  }
}

/** WebKitWebDriver cannot pick a port itself. */
async function freePort() {
  const server = await startRefusingProxy()
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}
