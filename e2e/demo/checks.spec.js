import { expect, test } from 'phasewire/playwright'
import { startCollector } from 'phasewire/testing'
import { startShop } from '../../demo/shop.js'

test('the shop passes the checks that a team would write for it', async ({ page, telemetry }) => {
  const collector = await startCollector()
  const shop = await startShop({ collectorUrl: collector.url })
  try {
    await page.goto(shop.url)
    const route = '/api/customers/{email}/recommendations'
    await telemetry.waitForRequests({ route, timeoutMs: 60_000 })
    await page.getByRole('button', { name: 'Pause traffic' }).click()

    await expect(telemetry).not.toLeak(['@mail.example', 'tok_'])
    await expect(telemetry).toMeetBudget({ route, maxErrorRate: 0 })
    await expect(expect(telemetry).toMeetBudget({ route, p50Ms: 100 })).rejects.toThrow(
      /Phase at fault: wait/,
    )
  } finally {
    await shop.close()
    await collector.close()
  }
})
