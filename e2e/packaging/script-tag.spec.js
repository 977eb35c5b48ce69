import { docExamples } from '../support/doc-examples.js'
import { htmlPage, scriptTag } from '../support/site.js'
import { test as base, expect } from '../support/test.js'

const [byAttributes, byCode] = docExamples('docs/options.md', import.meta.url)

const test = base.extend({
  /** Opens a page with this HTML, makes calls from it, and resolves to the collector that it reports to. */
  visit: async ({ page, site, collector }, use) => {
    await use(async (html, paths = []) => {
      await page.goto(
        site.serve('/page', htmlPage(html.replace('https://collect.shop.example', collector.url))),
      )
      await page.evaluate(async (urls) => {
        for (const url of urls) await (await fetch(url)).text()
        await Phasewire.telemetry?.flush()
      }, paths)
      return collector
    })
  },
})

test('attributes give text, lists and JSON', async ({ visit }) => {
  const collector = await visit(byAttributes, ['/api/users/7', '/api/page/3'])
  expect(collector.batches()[0]).toMatchObject({ service: 'shop', release: '1.4.0' })
  expect(collector.records('request')).toMatchObject([
    { path: '/api/users/REDACTED', timing: 'off' },
    { path: '/api/page/3', timing: 'off' },
  ])
})

test('Phasewire.start takes options in code', async ({ visit }) => {
  const collector = await visit(byCode, ['/health', '/api/users/7'])
  expect(collector.records('request')).toMatchObject([{ route: '/api/users/{id}', timing: 'full' }])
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
