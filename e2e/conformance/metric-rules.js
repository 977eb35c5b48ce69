import assert from 'node:assert/strict'
import { createMeterFactory, globalMeter, parseMetricRules } from 'phasewire/metrics'
import { checkCases, readData } from './support/cases.js'

function toRule({ meter, instrument, listener, scopes, enable }) {
  const fields = { meter, instrument, listener, scope: scopes.length === 1 && scopes[0] }
  return { ...Object.fromEntries(Object.entries(fields).filter(([, value]) => value)), enabled: enable }
}

/** Whether a measurement of the target really reaches the listener. */
function isHeard(rules, { meter, instrument, listener, scope }) {
  let heard = false
  const measured = () => {
    heard = true
  }
  const factory = createMeterFactory({ rules, listeners: [{ name: listener, measured }] })
  const makeMeter = scope === 'global' ? globalMeter : factory.meter
  makeMeter(meter).counter(instrument).add(1)
  factory.dispose()
  return heard
}

/**
 * Only rules that match the same instrument ever compete, so this finds a target for both. One of the two
 * rules turns it on and the other off; then they swap, so that "no match" cannot pass as "off wins".
 */
function displaces({ candidate, best, scope }) {
  const rules = [best, candidate].filter(Boolean).map(toRule)
  const named = (field) => rules.find((rule) => rule[field])?.[field] ?? 'any'
  const [longestPrefix] = rules
    .map(({ meter = '' }) => meter.split('*')[0])
    .sort((a, b) => b.length - a.length)
  const target = {
    meter: longestPrefix || 'any',
    instrument: named('instrument'),
    listener: named('listener'),
    scope,
  }
  if (!rules.every((rule) => isHeard([{ ...rule, enabled: true }], target))) return 'no common target'
  const withCandidate = (enabled) =>
    rules.map((rule) => ({ ...rule, enabled: rule === rules.at(-1) ? enabled : !enabled }))
  const wins = isHeard(withCandidate(true), target)
  return wins === isHeard(withCandidate(false), target) ? 'neither rule decides' : wins
}

const nested = (flat) => {
  const config = {}
  for (const [path, value] of Object.entries(flat)) {
    const keys = path.split(':')
    const leaf = keys.pop()
    keys.reduce((section, key) => Object.assign(section, { [key]: section[key] ?? {} })[key], config)[leaf] =
      JSON.parse(value)
  }
  return config
}

const inAnyOrder = (rules) => rules.map((rule) => JSON.stringify(Object.entries(rule).sort())).sort()

/** Each returns what the package does, and what the case expects. */
const RUNNERS = {
  match({ rule, target, expected }) {
    try {
      return [isHeard([toRule(rule)], target), expected]
    } catch (error) {
      const isWildcardError = error.message.includes('more than one wildcard')
      return [{ error: isWildcardError ? 'more-than-one-wildcard' : error.message }, expected]
    }
  },
  specificity: (vector) => [displaces(vector), vector.expected],
  config: ({ config, expected }) => [
    [config, nested(config)].map((shape) => inAnyOrder(parseMetricRules(shape))),
    [expected, expected].map((rules) => inAnyOrder(rules.map(toRule))),
  ],
  enabled: ({ rules, target, expected }) => [isHeard(rules.map(toRule), target), expected],
}

export default async (dataDir) =>
  checkCases('metric-rules', readData(dataDir, 'metric-rules.json').cases, (vector) =>
    assert.deepEqual(...RUNNERS[vector.kind](vector)),
  )
