import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { get } from 'node:http'
import { expect } from '@playwright/test'
import { projectRoot } from '../../scripts/install.js'
import { request, send } from './batches.js'
import { sharedCollector, test } from './test.js'

const plain = sharedCollector()
const READS = ['/', '/api/routes', '/api/filters', '/api/logs', '/metrics']

/** Unlike `fetch`, `node:http` lets a test choose the Host header. */
const statuses = (collector, headers, paths = READS) =>
  Promise.all(
    paths.map(
      async (path) => (await once(get(collector.url + path, { headers }), 'response'))[0].resume().statusCode,
    ),
  )
const all = (status) => READS.map(() => status)

test('with no token, answers reads only directly under a loopback name', async () => {
  const collector = plain()
  for (const host of ['localhost:1', '127.0.0.1', '[::1]:80', 'app.localhost']) {
    expect(await statuses(collector, { host })).toEqual(all(200))
  }
  for (const host of ['shop.example', 'localhost.shop.example', '127.0.0.1.shop.example']) {
    expect(await statuses(collector, { host })).toEqual(all(403))
  }
  expect(await statuses(collector, { 'x-forwarded-for': '192.0.2.1' })).toEqual(all(403))
  expect(await statuses(collector, { host: 'shop.example' }, ['/healthz', '/phasewire.js'])).toEqual([
    200, 200,
  ])
  const { headers } = await fetch(`${collector.url}/api/routes`, {
    headers: { origin: 'https://shop.example' },
  })
  expect(headers.get('access-control-allow-origin')).toBeNull()
})

test('beyond loopback with no token, takes batches and answers no read', async ({ start }) => {
  const collector = await start(['--host', '0.0.0.0'])
  await send(collector, [request()])
  expect(await statuses(collector, { host: 'localhost' })).toEqual(all(401))
  await expect.poll(() => collector.output).toContain('--read-token')
})

test('with a token, answers reads under any name to a bearer or a session', async ({ start }) => {
  const collector = await start([], { env: { PHASEWIRE_READ_TOKEN: 'sesame' } })
  await send(collector, [request()])
  expect(await statuses(collector, {})).toEqual(all(401))
  expect(await statuses(collector, { authorization: 'Bearer sesam' })).toEqual(all(401))
  expect(await statuses(collector, { authorization: 'Bearer sesame', host: 'shop.example' })).toEqual(
    all(200),
  )

  const session = (method, headers) => fetch(`${collector.url}/api/session`, { method, headers })
  expect((await session('POST', { authorization: 'Bearer no' })).status).toBe(401)
  const signedIn = await session('POST', { authorization: 'Bearer sesame', 'x-forwarded-proto': 'https' })
  const [cookie, ...attributes] = signedIn.headers.get('set-cookie').split('; ')
  expect(attributes).toEqual(expect.arrayContaining(['HttpOnly', 'SameSite=Strict', 'Secure']))
  expect(cookie).not.toContain('sesame')
  expect(await statuses(collector, { cookie })).toEqual(all(200))
  expect(await statuses(collector, { cookie: cookie.replace('=', '=9') })).toEqual(all(401))
  expect((await session('POST', { cookie })).status).toBe(401)
  expect((await session('DELETE')).headers.get('set-cookie')).toContain('Max-Age=0')

  await collector.restart(['--read-token', 'rotated'])
  expect(await statuses(collector, { cookie })).toEqual(all(401))
  expect(collector.output).not.toMatch(/sesame|rotated/)
})

test('serves the page under a strict policy, and the bundles as built', async () => {
  const { url } = plain()
  const page = await fetch(url)
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/)
  expect(await page.text()).toContain('<div id="app">')
  for (const name of ['phasewire.js', 'phasewire-sw.js']) {
    const response = await fetch(`${url}/${name}`)
    expect(response.headers.get('content-type')).toContain('text/javascript')
    expect(await response.text()).toBe(readFileSync(`${projectRoot}dist/${name}`, 'utf8'))
    const again = await fetch(`${url}/${name}`, {
      headers: { 'if-none-match': response.headers.get('etag') },
    })
    expect(again.status).toBe(304)
  }
  expect((await fetch(`${url}/cli.js`)).status).toBe(404)
})

test('names the parameter of a query that is wrong', async () => {
  const collector = plain()
  await expect(collector.query('/api/routes', { from: 'yesterday' })).rejects.toThrow(
    /400.*from must be epoch/,
  )
  await expect(collector.query('/api/routes', { from: '-1h', to: '-2h' })).rejects.toThrow('earlier than to')
  await expect(collector.query('/api/route', { dependency: 'self' })).rejects.toThrow('method must be given')
  await expect(collector.query('/api/logs', { level: 'loud' })).rejects.toThrow('level must be one of')
})
