import { mergeTests } from '@playwright/test'
import { expect, test as withTelemetry } from 'phasewire/playwright'
import { docExamples } from '../support/doc-examples.js'
import { htmlPage, scriptTag } from '../support/site.js'
import { test as withServers } from '../support/test.js'

const [byAttributes, byCode] = docExamples('docs/options.md', import.meta.url)

const test = mergeTests(withServers, withTelemetry).extend({
  /** Opens a page with this HTML, and makes calls from it. */
  visit: ({ page, site, collector }, use) =>
    use(async (html, paths) => {
      await page.goto(
        site.serve('/page', htmlPage(html.replace('https://collect.shop.example', collector.url))),
      )
      await page.evaluate(async (urls) => {
        for (const url of urls) await (await fetch(url)).text()
      }, paths)
    }),
})

test('attributes give text, lists and JSON', async ({ visit, telemetry, collector }) => {
  await visit(byAttributes, ['/api/users/canary', '/api/page/3'])
  expect(await telemetry.waitForRequests({ count: 2 })).toMatchObject([
    { path: '/api/users/REDACTED', timing: 'off' },
    { path: '/api/page/3', timing: 'off' },
  ])
  await expect(telemetry).not.toLeak('canary')
  const [{ batch }] = await collector.waitForUploads(1)
  expect(batch).toMatchObject({ service: 'shop', release: '1.4.0' })
})

test('Phasewire.start takes options in code', async ({ visit, telemetry }) => {
  await visit(byCode, ['/health', '/api/users/7'])
  await expect(telemetry).toHaveNoUnknownRoutes()
  await expect(telemetry).toMeetBudget({ maxCalls: 1, maxErrorRate: 0 })
})

test('a wrong attribute is logged, and the page goes on', async ({ page, visit }) => {
  const thrown = []
  page.on('pageerror', (error) => thrown.push(error))
  const logged = page.waitForEvent('console')
  await visit(scriptTag({ service: 'shop', endpoint: '/', sampleRate: 'half', unrelated: 'x' }), [
    '/api/users/7',
  ])
  expect((await logged).text()).toContain('option "sampleRate" must be a number')
  expect(thrown).toEqual([])
})
