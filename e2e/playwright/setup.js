import { stripVTControlCharacters } from 'node:util'
import { test as base, mergeTests } from '@playwright/test'
import { test as phasewireTest } from 'phasewire/playwright'
import { startMockCollector } from '../support/mock-collector.js'
import { startSite } from '../support/site.js'
import { serverFixture } from '../support/test.js'

export const USERS = '/api/users/{id}'

/** Started first, so that it outlives the browser context and its last flush. */
const server = (start) => [serverFixture(start), { auto: true }]

export const test = mergeTests(
  base.extend({ site: server(startSite), collector: server(startMockCollector) }),
  phasewireTest,
)

/** Makes the page fetch each URL in turn, and read its body. */
export const call = (page, ...urls) =>
  page.evaluate(async (list) => {
    for (const url of list) await (await fetch(url)).text()
  }, urls)

/** The message of a check that must fail. */
export const failureOf = (check) =>
  check.then(
    () => Promise.reject(new Error('The check passed')),
    (error) => stripVTControlCharacters(error.message),
  )

export const requestsOf = (telemetry) => telemetry.records.filter((record) => record.kind === 'request')
