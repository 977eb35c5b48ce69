import { defineConfig } from '@playwright/test'
import { chromiumLaunchOptions } from './e2e/support/chromium.js'

export default defineConfig({
  testDir: 'e2e',
  testMatch: '**/*.spec.js',
  testIgnore: ['**/node_modules/**', '**/fixtures/**'],
  forbidOnly: Boolean(process.env.CI),
  // One more than the cores of a small machine: many tests wait out an outage or a deadline.
  workers: 3,
  timeout: 90_000,
  expect: { timeout: 20_000 },
  reporter: 'list',
  use: { launchOptions: await chromiumLaunchOptions() },
})
