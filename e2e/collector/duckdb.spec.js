import { test } from '@playwright/test'
import { spawnCollector } from '../support/collector.js'
import { storeContract } from './contract/index.js'
import { retentionContract } from './contract/retention.js'

let collector
test.beforeAll(async () => {
  collector = await spawnCollector()
})
test.afterAll(() => collector.close())

storeContract(() => [collector, collector])
retentionContract(() => collector)
