import { test } from '@playwright/test'
import { spawnCollector } from '../support/collector.js'
import { storeContract } from './contract/index.js'

let collector
test.beforeAll(async () => {
  collector = await spawnCollector()
})
test.afterAll(() => collector.close())

storeContract(() => [collector, collector])
