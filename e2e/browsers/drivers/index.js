import { launchChromium } from './chromium.js'
import { launchFirefox } from './firefox.js'
import { poll } from './processes.js'
import { launchWebKit } from './webkit.js'

/** How each engine starts, and the programs that it needs, with their Debian packages. */
export const ENGINES = {
  chromium: { launch: launchChromium, programs: {} },
  firefox: { launch: launchFirefox, programs: { 'firefox-esr': 'firefox-esr' } },
  webkit: { launch: launchWebKit, programs: { WebKitWebDriver: 'webkit2gtk-driver', Xvfb: 'xvfb' } },
}

/** The source of a call to `script`, for a page or a worker. */
export const callOf = (script, ...args) => `(${script})(...${JSON.stringify(args)})`

/** Builds what scenarios use on the few things that a driver's tab can do. */
export function presentTab(driven) {
  /** Runs a function in the page. Arguments and result travel as JSON. */
  const run = async (script, ...args) => {
    const reply = await driven.evaluate(`(async () => ${callOf(script, ...args)})().then(
      (value) => JSON.stringify({ value }),
      (error) => JSON.stringify({ error: error + '\\n' + error?.stack }))`)
    const { value, error } = JSON.parse(reply)
    if (error) throw new Error(`In the page: ${error}`)
    return value
  }

  const arrival = (url) =>
    poll(
      () => run((href) => location.href === href && document.readyState === 'complete', new URL(url).href),
      `${url} to load`,
    )

  return {
    ...driven,
    run,
    arrival,
    async goto(url) {
      await driven.navigate(url)
      await arrival(url)
    },
    /** Goes back to `url`, and resolves to whether the page came out of the back/forward cache. */
    async back(url) {
      await run(() => void setTimeout(() => history.back()))
      await arrival(url)
      return run(() => until(() => globalThis.shown).then(({ persisted }) => persisted))
    },
    close() {
      this.isClosed = true
      return driven.close()
    },
  }
}
