import { expect, test } from '@playwright/test'
import { bundleAsAnApp } from '../../scripts/sizes.js'
import { docExamples } from '../support/doc-examples.js'
import { startMockCollector } from '../support/mock-collector.js'
import { htmlPage, startSite } from '../support/site.js'

const [workerCode, pageCode] = docExamples('docs/delivery.md', import.meta.url)

test('an app’s own bundled service worker uploads its records', async ({ page, context }) => {
  const [site, collector] = await Promise.all([startSite(), startMockCollector()])
  try {
    site.serve('/sw.js', await bundleAsAnApp(workerCode))
    site.serve('/app.js', (await bundleAsAnApp(pageCode)).replace('https://collect.shop.example', collector.url))
    const uploaded = context.waitForEvent('request', (request) => request.url().startsWith(collector.url))
    await page.goto(site.serve('/page', htmlPage('<script type="module" src="/app.js"></script>')))
    await page.evaluate(() => fetch('/api').then((response) => response.text()))

    expect(await collector.waitForRecords(1)).toHaveLength(1)
    expect((await uploaded).serviceWorker().url()).toBe(`${site.url}/sw.js`)
  } finally {
    await Promise.all([site.close(), collector.close()])
  }
})
