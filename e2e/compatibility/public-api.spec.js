import { readFileSync } from 'node:fs'
import { expect, test } from '@playwright/test'
import { publicApi } from '../../scripts/public-api.js'

test('the public declarations are those in the snapshot', () => {
  const snapshot = readFileSync(new URL('./public-api.txt', import.meta.url), 'utf8')
  expect(publicApi().text, 'if the change breaks no program, record it with `npm run api`').toBe(snapshot)
})

test('every export has a doc comment', () => {
  expect(publicApi().undocumented).toEqual([])
})
