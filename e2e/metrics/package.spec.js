import { spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { expect, test } from '@playwright/test'
import { build } from 'esbuild'
import { projectRoot } from '../../scripts/install.js'

const FIXTURES = `${projectRoot}e2e/metrics/fixtures`

const compile = (project) =>
  spawnSync(
    process.execPath,
    [`${projectRoot}node_modules/typescript/bin/tsc`, '-p', project, '--pretty', 'false'],
    {
      encoding: 'utf8',
    },
  )

test('a wrong, missing or extra tag does not compile, and a right one does', () => {
  expect(compile(FIXTURES)).toMatchObject({ stdout: '', status: 0 })

  // Without the markers, each of those lines must show up as an error: the compiler really looked.
  const lines = readFileSync(`${FIXTURES}/typed-tags.ts`, 'utf8').split('\n')
  const marked = lines.flatMap((line, index) => (line.includes('@ts-expect-error') ? index + 2 : []))
  writeFileSync(test.info().outputPath('typed-tags.ts'), lines.join('\n').replaceAll('@ts-expect-error', ''))
  writeFileSync(test.info().outputPath('tsconfig.json'), readFileSync(`${FIXTURES}/tsconfig.json`))
  const errors = compile(test.info().outputDir).stdout.matchAll(/typed-tags\.ts\((\d+),/g)
  expect(new Set([...errors].map(([, line]) => Number(line)))).toEqual(new Set(marked))
})

async function bundle(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: projectRoot },
    bundle: true,
    write: false,
    format: 'esm',
    logLevel: 'error',
  })
  return outputFiles[0].text
}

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
  expect(marksIn(await bundle(`export * from 'phasewire/metrics'; export * from 'phasewire/otlp'`))).toEqual(
    marks,
  )
  expect(marksIn(await bundle(usual))).toEqual([])
  expect(marksIn(readFileSync(`${projectRoot}dist/phasewire.js`, 'utf8'))).toEqual([])
  expect(marksIn(await bundle(`export { createMeterFactory } from 'phasewire/metrics'`))).toEqual([marks[0]])
})
