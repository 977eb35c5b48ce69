import { expect } from '@playwright/test'
import { request, seededRandom, send, times } from '../collector/batches.js'
import {
  COLOUR_RULES,
  expectAccessible,
  expectRows,
  isPainted,
  testInCommonTab as test,
} from './dashboard-test.js'

const HOUR_MS = 3_600_000

/** A day of calls to payments, a third of which open a connection. TLS has taken four times as long for three hours. */
function slowedHandshakes() {
  const random = seededRandom(3)
  const around = (ms) => ms * (0.8 + 0.4 * random())
  return times(3000, (n) => {
    const agoMs = (n / 3000) * 24 * HOUR_MS + 1000
    const newConnection = random() < 0.35
    const tlsMs = newConnection ? around(agoMs < 3 * HOUR_MS ? 160 : 40) : undefined
    const waitMs = around(100)
    const measured = { newConnection, phases: { tlsMs, waitMs }, durationMs: waitMs + (tlsMs ?? 0) }
    return request({
      time: Math.round(Date.now() - agoMs),
      dependency: 'pay<b>',
      route: `/v1/${n % 2}`,
      ...measured,
    })
  })
}

test('the first view tells of an incident, charts it, and leads to its calls', async ({
  page,
  newCollector,
}) => {
  const collector = await newCollector()
  await send(collector, slowedHandshakes(), { environment: 'simulated' })
  await page.goto(collector.url)
  const finding = page.getByRole('article')
  await expect(finding.getByRole('heading')).toHaveText(/pay<b>.*TLS/, { timeout: 30_000 })
  await expect(finding).toContainText(/Ongoing.*\d+ ms → 1\d\d ms typical tls/)
  await expect(page.getByText('Simulated history.')).toBeVisible()
  await expect.poll(() => isPainted(finding, '--tlsMs', { left: 0.8, bottom: 0.4 })).toBe(true)
  await expectAccessible(page)
  await page.emulateMedia({ colorScheme: 'dark' })
  await page.setViewportSize({ width: 360, height: 740 })
  await expect.poll(() => page.locator('canvas').evaluate((canvas) => canvas.clientWidth)).toBeLessThan(360)
  await expectAccessible(page, COLOUR_RULES)

  await finding.getByRole('link', { name: 'See these calls' }).click()
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('All calls to pay<b>')
  await expectRows(page, 'Commoner among slow calls', [/^A new connection \| 100%/])
})

test('too little data is said, and an address that names no view keeps its own', async ({
  page,
  newCollector,
}) => {
  const collector = await newCollector()
  await send(collector, [request()])
  await page.goto(collector.url)
  await expect(page.getByRole('heading', { name: 'Too little data to tell' })).toBeVisible()
  await expect(page.locator('main .good, .simulated')).toHaveCount(0)
  await page.getByLabel('Service').selectOption('shop')
  await page.reload()
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Findings')
  await page.goto(`${collector.url}/?service=shop`)
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Routes')
})

test('the view is green only when every route was checked, and a link keeps a segment', async ({
  page,
  sample,
}) => {
  const showAnswer = async (json) => {
    await page.route('**/api/findings?*', (route) => route.fulfill({ json: { findings: [], ...json } }))
    await page.goto(sample.url)
  }
  try {
    for (const [answer, text, greens] of [
      [{ routes: { seen: 5, judged: 5 } }, 'Checked: 5 of 5 routes.', 1],
      [{ routes: { seen: 5, judged: 2 } }, 'The others have too few calls', 0],
      [{ routes: { seen: 5, judged: 5 }, truncated: true }, 'Some were not examined', 0],
    ]) {
      await showAnswer(answer)
      await expect(page.getByText(text)).toBeVisible()
      await expect(page.locator('main .good')).toHaveCount(greens)
    }

    // These steps do not begin at a multiple of their length.
    const from = sample.sentAt - HOUR_MS
    const series = {
      from,
      to: sample.sentAt,
      stepMs: 600_000,
      points: times(6, (n) => ({ time: from + n * 600_000, value: n })),
    }
    const place = { service: 'shop', dependency: 'self', method: 'GET', route: '/api/catalog' }
    const segment = { name: 'page', value: '/search' }
    const findings = [
      { kind: 'calls', ...place, segment, from, before: 1, after: 5, calls: 66, text: 'More.', series },
    ]
    await showAnswer({ findings, routes: { seen: 5, judged: 5 } })
    await expect.poll(() => isPainted(page.getByRole('article'), '--series0')).toBe(true)
    await page.getByRole('link', { name: 'See these calls' }).click()
    await expect(page.getByLabel('Page', { exact: true })).toHaveValue('/search')
    await expectRows(page, 'Calls by value', [/^\/search \| 66 /])
  } finally {
    await page.unrouteAll()
  }
})

test('a long range comes from roll-ups, says so, and leads to the exact figures', async ({
  page,
  newCollector,
}) => {
  const collector = await newCollector()
  await send(
    collector,
    times(600, () => request({ time: Date.now() - 72 * HOUR_MS, durationMs: 100 })),
  )
  const isRolledUp = async () =>
    (await collector.query('/api/routes', { from: '-7d', approximate: true })).approximate
  await expect.poll(isRolledUp).toBe(true)
  await page.goto(`${collector.url}/?view=findings&from=-7d`)
  await expect(page.getByText('From roll-ups')).toContainText('are estimates')
  await page.goto(`${collector.url}/?view=routes&from=-7d`)
  const row = page.getByRole('row', { name: '/api/users/{id}' })
  await expect(page.getByText('From roll-ups')).toContainText('counts are exact')
  await expect(row).toContainText('99 ms')
  await page.getByRole('link', { name: 'Read the records instead' }).click()
  await expect(row).toContainText('100 ms')
  await expect(page.getByText('From roll-ups')).toBeHidden()
})
