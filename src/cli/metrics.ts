import { statSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { isMetricDefinitions } from '../metrics/definitions.js'
import { createMeterFactory } from '../metrics/factory.js'
import type { Instrument } from '../metrics/instrument-types.js'
import { isPlainObject } from '../metrics/tag-fields.js'
import { UsageError } from './usage-error.js'

const USAGE = `Usage: phasewire metrics MODULE... [--json]

Imports each module, and lists the metrics of the defineMetrics results that it exports.

  --json  Print JSON in place of a table`

export async function run(args: string[]): Promise<number> {
  // An imported module may have started a server or a timer, which must not keep the command running.
  const exitOnceWritten = () => process.stdout.write('', () => process.stderr.write('', () => process.exit()))
  return list(args).finally(() => setImmediate(exitOnceWritten))
}

async function list(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { json: { type: 'boolean' }, help: { type: 'boolean', short: 'h' } },
  })
  if (values.help) {
    console.log(USAGE)
    return 0
  }
  if (!positionals.length) throw new UsageError(`name a module\n\n${USAGE}`)

  const factory = createMeterFactory()
  for (const path of positionals) {
    const definitions = (await exportsOf(path)).filter(isMetricDefinitions)
    if (!definitions.length) throw new Error(`${path} exports no result of defineMetrics`)
    for (const bind of definitions) bind(factory)
  }
  const metrics = factory.registry.instruments.map(describe)
  console.log(values.json ? JSON.stringify({ metrics }, null, 2) : tableOf(metrics))
  return 0
}

async function exportsOf(path: string): Promise<unknown[]> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error(`there is no file ${path}`)
  try {
    const module: Record<string, unknown> = await import(pathToFileURL(path).href)
    // A CommonJS module has its exports under `default`.
    return [...Object.values(module), ...Object.values(isPlainObject(module.default) ? module.default : {})]
  } catch (error) {
    const { code, message = `${error}` } = Object(error) as NodeJS.ErrnoException
    const mend = code === 'ERR_UNKNOWN_FILE_EXTENSION' ? '. Name the compiled JavaScript file instead' : ''
    throw new Error(`${path} cannot be imported: ${message}${mend}`, { cause: error })
  }
}

function describe({ meter, name, kind, unit, description, fixedTags, fields }: Instrument) {
  return {
    meter: meter.name,
    meterVersion: meter.version,
    name,
    kind,
    unit,
    description,
    tags: fields.map(({ name, type, optional }) =>
      typeof type === 'string' ? { name, type, optional } : { name, type: 'enum', values: type, optional },
    ),
    fixedTags: { ...meter.tags, ...fixedTags },
  }
}

function tableOf(metrics: ReturnType<typeof describe>[]): string {
  const rows = metrics.map(({ meter, name, kind, unit = '', description = '', tags, fixedTags }) => {
    const tagTexts = [
      ...tags.map((tag) => `${tag.name}${tag.optional ? '?' : ''}: ${tag.values?.join('|') ?? tag.type}`),
      ...Object.entries(fixedTags).map(([key, value]) => `${key}=${value}`),
    ]
    const cells = [meter, name, kind, unit, tagTexts.join(', '), description]
    return cells.map((cell) => cell.replace(/\p{Cc}+/gu, ' '))
  })
  const table = [['METER', 'NAME', 'KIND', 'UNIT', 'TAGS', 'DESCRIPTION'], ...rows]
  const widthOf = (column: number) => Math.max(...table.map((row) => row[column]?.length ?? 0))
  const lineOf = (row: string[]) => row.map((cell, column) => cell.padEnd(widthOf(column))).join('  ')
  return table.map((row) => lineOf(row).trimEnd()).join('\n')
}
