import { expect } from './lab.js'

/**
 * Runs a script in two apps, one without the SDK and one with it, and expects the app and its servers to see
 * the same. The script gets the URL of a server on another site. Resolves to what was seen with the SDK.
 */
export async function expectNoDifference(newApp, script, { prepare, ...page } = {}) {
  const observe = async (sdk) => {
    const app = await newApp()
    const { site: other } = await newApp({ host: 'localhost' })
    prepare?.(app)
    const tab = await app.open({ ...page, sdk, path: '/shop' })
    const result = await tab.run(script, other.url)
    // Unhandled rejections are reported in a later task.
    const problems = await tab.run(() => sleep(20).then(() => problems))
    const served = [...app.apiRequests(), ...other.requests]
      .map(({ method, url, headers, body }) => ({ method, url, headers, body }))
      .sort((a, b) => `${a.url} ${a.method}`.localeCompare(`${b.url} ${b.method}`))
    const text = JSON.stringify({ result, problems, served })
      .replaceAll(`127.0.0.1:${app.site.port}`, 'app')
      .replaceAll(`localhost:${other.port}`, 'other')
    return { app, other, tab, seen: JSON.parse(text) }
  }

  const without = await observe('absent')
  const measured = await observe(page.sdk ?? 'started')
  expect(measured.seen).toEqual(without.seen)
  return { ...measured, ...measured.seen }
}
