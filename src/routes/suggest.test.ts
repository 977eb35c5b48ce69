import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseRoute } from './parse-route.js'
import { suggestTemplate } from './suggest.js'

test.each([
  ['/', '/'],
  ['/api/v2/users/alice/orders/17/', '/api/v2/users/{id}/orders/{id2}'],
  ['/api/users/me/status', '/api/users/me/status'],
  ['/cart/3f2b8c1e-0b7a-4c11-9d55-1f0e6a7b8c9d', '/cart/{id}'],
  ['/invite/alice@mail.example', '/invite/{id}'],
  ['/share/aZbYqXwR', '/share/{id}'],
  ['/find/Alice%20Smith', '/find/{id}'],
  ['/Calls/CA12.json', '/Calls/{id}.json'],
  ['/v1beta1/jobs/7:cancel', '/v1beta1/jobs/{id}:cancel'],
  ['/.well-known/openid-configuration', '/.well-known/openid-configuration'],
  ['/settings/billingAddress', '/settings/billingAddress'],
])('%s suggests %s', (path, template) => {
  expect(suggestTemplate(path)).toBe(template)
})

test('every suggestion is a template that its path fits', () => {
  const unit = fc.constantFrom(
    '/',
    '/',
    'users',
    'a',
    'B',
    '7',
    '.json',
    ':get',
    ':',
    '*',
    '{',
    '}',
    '%',
    'é',
    '.',
    '$',
  )
  const holds = (text) => {
    const { pathname } = new URL(`https://app.example/${text.replace(/\/+$/, '/')}`)
    fc.pre(!pathname.endsWith('//'))
    expect(parseRoute(suggestTemplate(pathname)).format(pathname)).toBeDefined()
  }
  fc.assert(fc.property(fc.string({ unit }), holds), { seed: 4, numRuns: 1000 })
})
