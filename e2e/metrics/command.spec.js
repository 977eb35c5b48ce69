import { spawnSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { expect, test } from '@playwright/test'
import { projectRoot } from '../../scripts/install.js'
import { docExamples } from '../support/doc-examples.js'

const [MODULE, COMMAND, TABLE] = docExamples('docs/metrics.md', import.meta.url)

function runWith(files, ...args) {
  const cwd = test.info().outputPath()
  for (const [name, text] of Object.entries(files)) writeFileSync(`${cwd}/${name}`, text)
  return spawnSync(process.execPath, [`${projectRoot}dist/cli.js`, ...args], { cwd, encoding: 'utf8' })
}

test('the documented command prints the documented table', () => {
  const args = COMMAND.trim().replace('npx phasewire ', '').split(' ')
  expect(runWith({ 'shop-metrics.js': MODULE }, ...args)).toMatchObject({ status: 0, stdout: TABLE })
})

test('--json gives each metric once, with its tags', () => {
  const files = { 'a.js': MODULE, 'b.js': `export { shopMetrics as default } from './a.js'` }
  const { metrics } = JSON.parse(runWith(files, 'metrics', 'a.js', 'b.js', '--json').stdout)
  expect(metrics.map(({ name }) => name)).toEqual(['shop.orders', 'shop.checkout.duration'])
  expect(metrics[0]).toEqual({
    meter: 'shop',
    name: 'shop.orders',
    kind: 'counter',
    unit: '{order}',
    description: 'Orders placed',
    tags: [{ name: 'region', type: 'enum', values: ['eu', 'us'], optional: false }],
    fixedTags: {},
  })
})

test('the command ends even if the module keeps a timer running', () => {
  const files = { 'busy.js': `${MODULE}\nsetTimeout(() => console.log('still running'), 30_000)` }
  expect(runWith(files, 'metrics', 'busy.js')).toMatchObject({ status: 0, stdout: TABLE })
})

for (const [args, status, message] of [
  [[], 2, 'name a module'],
  [['missing.js'], 1, 'there is no file missing.js'],
  [['empty.js'], 1, 'empty.js exports no result of defineMetrics'],
  [['broken.js'], 1, 'broken.js cannot be imported: no database'],
]) {
  test(`metrics ${args} says "${message}"`, () => {
    const files = { 'empty.js': 'export const a = 1', 'broken.js': 'throw new Error("no database")' }
    expect(runWith(files, 'metrics', ...args)).toMatchObject({
      status,
      stderr: expect.stringContaining(message),
    })
  })
}
