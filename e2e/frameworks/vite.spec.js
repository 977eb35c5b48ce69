import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from '@playwright/test'
import { docExamples } from '../support/doc-examples.js'
import { testPackages } from '../support/programs.js'
import { expectSetUp, frameworkTest, useApp } from './sample-app.js'

const test = frameworkTest(testPackages('frameworks'))
const [VITE_CONFIG, SVELTEKIT_CONFIG] = docExamples('docs/guides/vite.md', import.meta.url)
const ADDRESS = '--host 127.0.0.1 --port $PORT --strictPort'

test.describe.configure({ timeout: 300_000 })

const viteConfig = (more = '') =>
  VITE_CONFIG.replace('plugins:', `server: { proxy: { '/api': process.env.BACKEND_URL } }, ${more} plugins:`)

test('Vite and React Router, in development', async ({ createApp, page, visit }) => {
  const app = await createApp('vite-react', { 'vite.config.ts': viteConfig() })
  await app.serve(`vite ${ADDRESS}`)
  await useApp(page, app.url, visit)
  await expectSetUp({ page, visit }, 'tracker')

  await test.step('new code is named after a reload, and a call that is in no code gets a hint', async () => {
    app.write({
      'src/api.js': `${app.read('src/api.js')}export const stars = (id) => fetch('/api/stars/' + id)\n`,
    })
    await expect
      .poll(async () => (await fetch(`${app.url}/phasewire.app.js`)).text())
      .toContain('/api/stars/{')
    const other = await page.context().newPage()
    await other.goto(app.url)
    await other.waitForFunction(() => globalThis.Phasewire?.telemetry)
    const hint = other.waitForEvent('console', (message) => message.text().includes('/api/digest'))
    await other.evaluate(() =>
      Promise.all([fetch('/api/stars/7'), fetch('/api/digest')]).then(Phasewire.telemetry.flush),
    )
    expect((await hint).text()).toContain('words')
    await expect
      .poll(async () => (await visit.rowsOf('tracker')).map(({ route }) => route))
      .toContain('/api/stars/{id}')
  })
})

test('Vite and React Router, built under a base path and a strict policy', async ({
  createApp,
  page,
  visit,
  collector,
}) => {
  const app = await createApp('vite-react', { 'vite.config.js': viteConfig("base: '/team/',") })
  app.write({ 'index.html': app.read('index.html').replace('<script>', '<script nonce="own">') })
  await app.run('git init --quiet')
  await app.run('git -c user.name=test -c user.email=test@example.com commit --quiet --allow-empty -m start')
  const hash = /'sha256-\S+'/.exec(await app.run('vite build'))[0]
  const policy = `script-src 'self' 'nonce-own' ${hash}; worker-src 'self'`
  app.write({
    'vite.config.js': viteConfig(
      `base: '/team/', preview: { headers: { 'content-security-policy': "${policy}" } },`,
    ),
  })
  await app.serve(`vite preview ${ADDRESS}`)

  // The script is held back until the app has made calls and shown its page.
  await page.route(
    '**/phasewire-*.js',
    (route) =>
      page
        .getByLabel('Search')
        .waitFor()
        .then(() => route.continue()),
    { times: 1 },
  )
  await page.goto(`${app.url}/team/`)
  await visit.started()
  await visit.expectNamed('tracker', ['/api/session', '/api/users'])
  await useApp(page, `${app.url}/team/`, visit)
  await expectSetUp({ page, visit }, 'tracker', { base: '/team' })
  expect(await collector.query('/api/filters')).toMatchObject({
    releases: [(await app.run('git rev-parse HEAD')).slice(0, 8)],
    environments: ['production'],
  })

  await test.step('a policy that lacks the hash costs only the snippet', async () => {
    const other = await page.context().newPage()
    await other.route('**/team/', async (route) => {
      const response = await route.fetch()
      const headers = { ...response.headers(), 'content-security-policy': policy.replace(hash, '') }
      await route.fulfill({ response, headers })
    })
    await other.goto(`${app.url}/team/`)
    await other.waitForFunction(() => globalThis.Phasewire?.telemetry)
    expect(await other.evaluate(() => Symbol.for('phasewire.snippet.1') in globalThis)).toBe(false)
  })
})

test('Vite, with pages that another server writes', async ({ createApp, page, visit }) => {
  const build = "build: { rollupOptions: { input: 'src/main.jsx', output: { entryFileNames: 'main.js' } } },"
  const app = await createApp('vite-react', {
    'vite.config.js': viteConfig(build),
    'public/index.html': '<div id="root"></div><script type="module" src="/main.js"></script>',
  })
  await app.run('vite build')
  await app.serve(`vite preview ${ADDRESS}`)
  await useApp(page, app.url, visit)
  await expectSetUp({ page, visit }, 'tracker')
})

test('a module that calls start, reloaded by Vite, records each call once', async ({
  createApp,
  page,
  visit,
  collector,
}) => {
  const module = (version) => `import { start } from 'phasewire/browser'
    const telemetry = start({ service: 'reloaded', endpoint: '${collector.endpoint}', routes: ['/api/session'] })
    Object.assign(globalThis, { Phasewire: { telemetry }, version: ${version} })
    import.meta.hot.accept()`
  const app = await createApp('vite-react', {
    'vite.config.js': "export default { server: { proxy: { '/api': process.env.BACKEND_URL } } }",
    'index.html': '<script type="module" src="/telemetry.js"></script>',
    'telemetry.js': module(0),
  })
  await app.serve(`vite ${ADDRESS}`)
  const connected = page.waitForEvent('console', (message) => message.text().includes('connected'))
  await page.goto(app.url)
  await connected
  // Vite may also load the whole page again, and until it has, no version is there.
  const loadedVersion = async () =>
    (await page.waitForFunction('globalThis.version?.toString()')).jsonValue().then(Number)
  for (const version of [1, 2, 3]) {
    // Vite's watcher drops a change that closely follows another, so the file is saved until it is noticed.
    const save = () => app.write({ 'telemetry.js': module(version) })
    await expect.poll(() => loadedVersion().finally(save)).toBe(version)
  }
  await page.evaluate(() => fetch('/api/session').then((response) => response.text()))
  await page.goto('about:blank')
  await expect.poll(() => visit.rowsOf('reloaded')).toMatchObject([{ route: '/api/session', count: 1 }])
})

test('a wrong option stops the build, and says which', async ({ createApp }) => {
  const app = await createApp('vite-react', {
    'vite.config.js': viteConfig().replace('endpoint:', 'endpiont:'),
  })
  await expect(app.run('vite build')).rejects.toThrow('endpiont')
})

test('SvelteKit, in development', async ({ createApp, page, visit }) => {
  const app = await createApp('sveltekit', { 'vite.config.js': SVELTEKIT_CONFIG })
  const server = await app.serve(`vite ${ADDRESS}`)
  await useApp(page, app.url, visit)
  await expectSetUp({ page, visit }, 'club')
  expect(server.output).not.toContain('transformIndexHtml')
})

test('SvelteKit, built under a base path', async ({ createApp, page, visit }) => {
  const config = SVELTEKIT_CONFIG.replace(
    'adapter:',
    "paths: { base: '/club' }, csrf: { trustedOrigins: ['*'] }, adapter:",
  )
  const app = await createApp('sveltekit', { 'vite.config.js': config })
  await app.run('vite build')
  await app.serve('node build')
  await useApp(page, `${app.url}/club/`, visit)
  await expectSetUp({ page, visit }, 'club', { base: '/club', endpoints: ['/club/_app/version.json'] })

  const script = readdirSync(join(app.path, 'build/client/club')).find((name) => name === 'phasewire.app.js')
  expect(app.read(`build/client/club/${script}`), 'a host that only the server calls').not.toContain('ledger')
})
