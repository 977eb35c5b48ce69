import assert from 'node:assert/strict'
import { createResolver } from 'phasewire'
import { checkCases, readData } from './support/cases.js'

const ROUTES = ['/', '/{a}', '/{a}.{b}', '/foo/{a}?q={q}', '/foo/{+a}/bar', '/{a}/{*rest}']
const HOSTS = ['example.com', 'example.org', 'foo', '127.0.0.1', '[::1]']

/** Every path that the routes can give in strict mode. */
const PATHS = ['/', '/_', '/_._', '/foo/_', '/foo/_?q=_', '/foo/_/bar', '/_/_']
const DECLARED = { dependency: ['known', 'self', 'unknown'], route: [...ROUTES, 'unknown'], path: PATHS }

export default async (dataDir) => {
  const resolver = createResolver({
    routes: ROUTES,
    dependencies: [{ name: 'known', hosts: HOSTS, routes: ROUTES }],
    placeholder: '_',
  })
  const cases = readData(dataDir, 'urltestdata.json').filter((item) => typeof item === 'object')
  return checkCases('URLs', cases, ({ input, base, href }) => {
    const parsed = URL.canParse(input, base ?? undefined) && new URL(input, base ?? undefined)
    for (const url of [input, ...[href, parsed].filter(Boolean)]) {
      for (const [field, text] of Object.entries(resolver.resolve('GET', url))) {
        assert.ok(text === undefined || DECLARED[field]?.includes(text), `${field} is "${text}"`)
      }
    }
  })
}
