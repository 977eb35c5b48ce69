import { execFile } from 'node:child_process'
import { expect } from '@playwright/test'
import { listen } from '../../demo/listen.js'
import { projectRoot } from '../../scripts/install.js'
import { request, send } from '../collector/batches.js'
import { docExamples } from '../support/doc-examples.js'
import { test } from './dashboard-test.js'

const report = ({ url }, flags = '', env = {}) =>
  new Promise((resolve) => {
    const args = [`${projectRoot}dist/cli.js`, 'report', ...flags.split(' ').filter(Boolean)]
    execFile(process.execPath, args, { env: { PHASEWIRE_URL: url, ...env } }, (error, stdout, stderr) =>
      resolve({ exitCode: error?.code ?? 0, stdout, stderr }),
    )
  })

const failure = (exitCode, text) => ({ exitCode, stderr: expect.stringContaining(text) })

test('the examples in the manual print what it shows', async ({ sample }) => {
  for (const example of docExamples('docs/report.md', import.meta.url)) {
    const [command, ...output] = example.split('\n')
    const { stdout, stderr } = await report(sample, command.replace('$ phasewire report', ''))
    expect(stdout + stderr).toBe(output.join('\n'))
  }
})

test("JSON is the API's answer, and CSV has its values with absent phases empty", async ({ sample }) => {
  const json = await report(sample, '--format json --from -1h', { PHASEWIRE_RELEASE: '1.0.0' })
  const { routes } = await sample.query('/api/routes', { release: '1.0.0' })
  expect(JSON.parse(json.stdout)).toEqual({ routes })

  const csv = await report(sample, '--format csv --dependency ads', { PHASEWIRE_FORMAT: 'json' })
  expect(csv.stdout.split('\n').slice(1)).toEqual(['"ads","GET","/v1/slots",,44,0,130,135,135,,,,,,,,', ''])

  const releases = await report(sample, '--format csv --table releases')
  expect(releases.stdout.split('\n')[1]).toBe(
    '"self","GET","/api/users/{id}","slower","p50Ms",150,"waitMs",150,55,0,50,55,55,55,0,200,205,205',
  )
})

test('a budget passes at its limit, and fails past it or without data', async ({ sample }) => {
  for (const [flags, expected] of [
    ['--max-p50-ms 426 --max-p95-ms 431 --max-p99-ms 431 --max-error-percent 25', { exitCode: 0 }],
    ['--max-p50-ms 425', failure(3, 'GET /api/catalog (self): p50 is 426 ms, past the budget of 425 ms')],
    ['--max-p99-ms 430.5', failure(3, 'p99 is 431 ms')],
    ['--max-error-percent 0', failure(3, 'POST /api/orders (self): errors are 25%')],
    ['--max-error-percent 0 --min-calls 49', { exitCode: 0 }],
    ['--max-regression-ms 150', { exitCode: 0 }],
    ['--max-regression-ms 0 --baseline 1.1.0 --candidate 1.0.0', { exitCode: 0 }],
    ['--candidate 1.1.0 --route /api/users/{id} --max-p95-ms 100', failure(3, 'p95 is 205 ms')],
    ['--service typo', { exitCode: 0, stdout: 'No calls match.\n' }],
    ['--service typo --max-p95-ms 1000', failure(3, 'saw no data')],
    ['--candidate 9.9.9 --baseline 1.0.0 --max-regression-ms 1000', failure(3, 'saw no data')],
    ['--route unknown --max-regression-ms 1000', failure(3, 'saw no data')],
  ]) {
    expect(await report(sample, flags), flags).toMatchObject(expected)
  }
  const { stdout, exitCode } = await report(sample, '--format json', { PHASEWIRE_MAX_REGRESSION_MS: '149' })
  expect([exitCode, JSON.parse(stdout).budget]).toEqual([
    3,
    { passed: false, failures: [expect.stringContaining('wait +150 ms')] },
  ])
})

test('a wrong flag or variable is named, and help lists every variable', async ({ sample }) => {
  for (const [flags, text, env] of [
    ['--format xml', '--format must be one of text, json, csv'],
    ['', 'PHASEWIRE_MAX_P95_MS must be a number', { PHASEWIRE_MAX_P95_MS: '300ms' }],
    ['--max-p95-ms=', '--max-p95-ms must not be empty'],
    ['--table routes --max-regression-ms 5', '--max-regression-ms needs --table releases'],
    ['--table releases --release 1.0.0', '--release does not filter'],
    ['--url collector', '--url must be a URL'],
    ['--from yesterday', 'from must be'],
  ]) {
    expect(await report(sample, flags, env), flags).toMatchObject(failure(2, text))
  }
  expect((await report(sample, '--help')).stdout).toMatch(/--max-p95-ms MS +PHASEWIRE_MAX_P95_MS/)
})

test('a missing or wrong token, a stopped collector and another server each say so', async ({
  newCollector,
}) => {
  const collector = await newCollector({ args: ['--read-token', 'test-read-token'] })
  expect(await report(collector)).toMatchObject(failure(1, 'needs a token'))
  expect(await report(collector, '--read-token wrong')).toMatchObject(failure(1, 'refused the read token'))
  expect(await report(collector, '', { PHASEWIRE_READ_TOKEN: 'test-read-token' })).toMatchObject({
    exitCode: 0,
  })
  await collector.stop()
  expect(await report(collector)).toMatchObject(failure(1, 'cannot reach'))

  const other = await listen(() => new Response('<h1>Welcome</h1>'))
  const result = await report(other)
  await other.close()
  expect(result).toMatchObject(failure(1, 'not as a collector does'))
})

test('stored strings stay text in a terminal and a spreadsheet', async ({ newCollector }) => {
  const collector = await newCollector()
  const route = '=1+1,"\u001b[2J\n\u009b\u202e'
  await send(collector, [request({ route, dependency: '@home' })])
  const [text, csv, json] = await Promise.all(
    ['text', 'csv', 'json'].map((format) => report(collector, `--format ${format} --max-p50-ms 1`)),
  )
  for (const { stdout, stderr } of [text, csv, json]) expect(stdout + stderr).toMatch(/^[ -~\n]+$/)
  expect(text.stdout).toContain('=1+1,"\\u001b[2J\\u000a\\u009b\\u202e')
  expect(csv.stdout).toContain(`"'@home","GET","'=1+1,""\\u001b`)
  expect(JSON.parse(json.stdout).routes[0].route).toBe(route)
})
