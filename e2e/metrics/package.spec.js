import { spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { expect, test } from '@playwright/test'
import { projectRoot } from '../../scripts/install.js'
import { treeShaken } from '../../scripts/sizes.js'

const FIXTURES = `${projectRoot}e2e/metrics/fixtures`

test('a wrong, missing or extra tag does not compile, and a right one does', () => {
  // Without the markers, each of those lines and no other must show up as an error: the compiler really looked.
  const lines = readFileSync(`${FIXTURES}/typed-tags.ts`, 'utf8').split('\n')
  const marked = lines.flatMap((line, index) =>
    line.includes('@ts-expect-error') ? `typed-tags.ts(${index + 2}` : [],
  )
  const cwd = test.info().outputPath()
  writeFileSync(`${cwd}/typed-tags.ts`, lines.join('\n').replaceAll('@ts-expect-error', ''))
  writeFileSync(`${cwd}/tsconfig.json`, readFileSync(`${FIXTURES}/tsconfig.json`))
  const compiler = `${projectRoot}node_modules/typescript/bin/tsc`
  const { stdout } = spawnSync(process.execPath, [compiler, '--pretty', 'false'], { cwd, encoding: 'utf8' })
  expect(new Set(stdout.match(/^[^\s,][^,\n]*/gm)), stdout).toEqual(new Set(marked))
})

test('a bundle holds metrics and OTLP code only if it uses them', async () => {
  const marks = [
    'observableUpDownCounter',
    'otel.metric.overflow',
    'zeroCount',
    '# HELP',
    'resourceSpans',
    'traceparent',
  ]
  const marksIn = (code) => marks.filter((mark) => code.includes(mark))
  const usual = `export * from 'phasewire'; export * from 'phasewire/browser'; export * from 'phasewire/vitals';`
  expect(
    marksIn(await treeShaken(`export * from 'phasewire/metrics'; export * from 'phasewire/otlp'`)),
  ).toEqual(marks)
  expect(marksIn(await treeShaken(usual))).toEqual([])
  expect(marksIn(readFileSync(`${projectRoot}dist/phasewire.js`, 'utf8'))).toEqual([])
  expect(marksIn(await treeShaken(`export { createMeterFactory } from 'phasewire/metrics'`))).toEqual([
    marks[0],
  ])
})
