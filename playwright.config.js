import { defineConfig } from '@playwright/test'
import { chromiumLaunchOptions } from './e2e/support/chromium.js'

/** These spend most of their time waiting out outages and timeouts, so they get a worker of their own. */
const MOSTLY_WAITING = ['outages', 'retries', 'service-worker', 'storage'].map(
  (name) => `browsers/${name}.spec.js`,
)
const NO_TESTS = ['**/node_modules/**', '**/fixtures/**']

export default defineConfig({
  testDir: 'e2e',
  forbidOnly: Boolean(process.env.CI),
  workers: 3,
  projects: [
    { name: 'waiting', testMatch: MOSTLY_WAITING, testIgnore: NO_TESTS, workers: 1 },
    { name: 'working', testMatch: '**/*.spec.js', testIgnore: [...NO_TESTS, ...MOSTLY_WAITING], workers: 2 },
  ],
  timeout: 90_000,
  expect: { timeout: 20_000 },
  reporter: 'list',
  use: { launchOptions: await chromiumLaunchOptions() },
})
