import { readFileSync } from 'node:fs'
import { expect, test } from '@playwright/test'
import { projectRoot } from '../../scripts/install.js'
import { documentedFields } from './documented-fields.js'

/** Add a field here only once it is certain that no user's data can reach it, and give it a canary test. */
const REVIEWED_TEXT_FIELDS = {
  Batch: 'id service release environment runtime',
  RequestRecord:
    'method dependency route operation path host page serverTiming traceId spanId parentSpanId tags',
  VitalRecord: 'id navigationType page',
  MetricRecord: 'meter meterVersion name unit description tags',
  LogRecord: 'message template name errorType page tags',
}

const sourceOf = (name) => readFileSync(`${projectRoot}src/wire/${name}.ts`, 'utf8')
const SOURCE = sourceOf('records') + sourceOf('batch')

/** The kinds of the fields that a batch can reach. What is not plainly closed counts as text. */
function declaredFields(source) {
  const code = source.replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, '')
  const aliasOf = (name) => new RegExp(`type ${name} =((?:.*)(?:\\n +\\|.*)*)`).exec(code)?.[1]
  const types = {}

  const readInterface = (name) => {
    const [, heritage, body] =
      new RegExp(`interface ${name}\\b(.*?)\\{([\\s\\S]*?)^\\}`, 'm').exec(code) ?? []
    if (!body) return false
    expect(heritage.trim(), `${name} must list all its fields itself`).toBe('')
    const members = body.split(/\n(?! *\|)/).filter((line) => line.trim())
    types[name] = Object.fromEntries(
      members.map((member) => {
        const [, field, type] = /^\s*(?:readonly )?(.+?)\??:([\s\S]*)/.exec(member)
        return [field, kindOf(type)]
      }),
    )
    return true
  }

  const kindOf = (text) => {
    const parts = text.split('|').map((part) => part.trim().replace(/\[\]$/, ''))
    const kinds = parts.filter(Boolean).map((type) => {
      if (type === 'number') return 'number'
      if (/^(boolean|true|false)$/.test(type)) return 'flag'
      if (/^'[^']*'$/.test(type)) return 'enum'
      const [, key] = /^Partial<Record<(\w+), number>>$/.exec(type) ?? []
      if (key) return kindOf(key) === 'enum' ? 'number' : 'text'
      if (!/^\w+$/.test(type)) return 'text'
      return aliasOf(type) ? kindOf(aliasOf(type)) : readInterface(type) ? 'group' : 'text'
    })
    return new Set(kinds).size === 1 ? kinds[0] : 'text'
  }

  readInterface('Batch')
  return types
}

const textFields = (types) =>
  Object.fromEntries(
    Object.entries(types)
      .map(([type, fields]) => [
        type,
        Object.keys(fields)
          .filter((name) => fields[name] === 'text')
          .join(' '),
      ])
      .filter(([, names]) => names),
  )

test('every field that can hold free text has been reviewed', () => {
  expect(textFields(declaredFields(SOURCE))).toEqual(REVIEWED_TEXT_FIELDS)
})

test('the docs list every field that can leave a device, with its kind', () => {
  expect(documentedFields()).toEqual(declaredFields(SOURCE))
})

test('free text is noticed wherever it is added', () => {
  const changes = [
    ["kind: 'request'", "kind: 'request'\n  url?: string"],
    ["kind: 'log'", "kind: 'log'\n  extra: Record<string, number>"],
    ["kind: 'vital'", "kind: 'vital'\n  [key: string]: unknown"],
    ['dnsMs?: number', 'dnsMs?: number\n  names?: string[]'],
    ["Outcome = 'success'", "Outcome = string | 'success'"],
    ["DropReason = 'overflow'", "DropReason = string | 'overflow'"],
  ]
  for (const [before, after] of changes) {
    expect(SOURCE).toContain(before)
    expect(textFields(declaredFields(SOURCE.replace(before, after))), after).not.toEqual(REVIEWED_TEXT_FIELDS)
  }
})
