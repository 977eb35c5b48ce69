import { bundleAsAnApp } from '../../scripts/sizes.js'
import { docExamples } from '../support/doc-examples.js'
import { htmlPage } from '../support/site.js'
import { expect, test } from '../support/test.js'

const [workerCode, pageCode] = docExamples('docs/delivery.md', import.meta.url)

test('an app’s own bundled service worker uploads its records', async ({
  page,
  context,
  site,
  collector,
}) => {
  site.serve('/sw.js', await bundleAsAnApp(workerCode))
  site.serve(
    '/app.js',
    (await bundleAsAnApp(pageCode)).replace('https://collect.shop.example', collector.url),
  )
  const uploaded = context.waitForEvent('request', (request) => request.url().startsWith(collector.url))
  await page.goto(site.serve('/page', htmlPage('<script type="module" src="/app.js"></script>')))
  await page.evaluate(() => fetch('/api').then((response) => response.text()))

  expect(await collector.waitForRecords(1)).toHaveLength(1)
  expect((await uploaded).serviceWorker().url()).toBe(`${site.url}/sw.js`)
})
