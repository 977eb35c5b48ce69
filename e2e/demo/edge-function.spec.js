import { expect } from '@playwright/test'
import { listen } from '../../demo/listen.js'
import { carrier } from '../../demo/partners.js'
import { projectRoot } from '../../scripts/install.js'
import { test } from '../dashboard/dashboard-test.js'
import { DENO_FLAGS, launch, serve } from '../runtimes/runtimes.js'

const FILE = `${projectRoot}demo/edge/shipping.js`

const HOSTS = {
  workerd: (env) => serve('workerd', FILE, env),
  async 'deno serve'(env) {
    const flags = [...DENO_FLAGS, '--allow-net=127.0.0.1', '--host=127.0.0.1', '--port=0']
    const deno = launch('deno', ['serve', ...flags, FILE], env)
    const [url] = await deno.printed(/http:\/\/127\.0\.0\.1:\d+(?=\/)/)
    return Object.assign(deno, { url })
  },
}

for (const [name, host] of Object.entries(HOSTS)) {
  test(`the shop's edge function runs unchanged in ${name}`, async ({ newCollector }) => {
    const [collector, rates] = await Promise.all([newCollector(), listen(carrier)])
    const edge = await host({ COLLECTOR_URL: collector.url, CARRIER_URL: rates.url })
    try {
      const response = await fetch(`${edge.url}/quotes/FR/PC12345?grams=1400`)
      expect(await response.json()).toEqual({ euros: 8 })
      expect(response.headers.get('server-timing')).toMatch(/^edge;dur=/)
      await expect
        .poll(async () => (await collector.query('/api/metrics')).metrics.map(({ total }) => total.value))
        .toEqual([1, 1400])
      const { routes } = await collector.query('/api/routes')
      expect(routes).toMatchObject([{ dependency: 'carrier', count: 1 }])
    } finally {
      await Promise.all([edge.close(), rates.close()])
    }
  })
}
