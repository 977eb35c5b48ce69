import type { Instrument } from './instrument-types.js'
import { isPlainObject } from './tag-fields.js'

/** Turns instruments on or off. Names ignore case, and a field that is left out matches anything. */
export interface MetricRule {
  /** A prefix of the meter's name, or a pattern with one `*`. */
  meter?: string
  instrument?: string
  listener?: string
  /** `local` for the factory's own meters, `global` for those of `globalMeter`. */
  scope?: 'global' | 'local'
  enabled: boolean
}

export const sameName = (first: string, second = '') => first.toLowerCase() === second.toLowerCase()

export function checkedRule(rule: MetricRule): MetricRule {
  const refuse = (mend: string) => new TypeError(`phasewire: the metric rule ${JSON.stringify(rule)} ${mend}`)
  if (!isPlainObject(rule) || typeof rule.enabled !== 'boolean') throw refuse('needs enabled: true or false')
  const { enabled: _, meter, instrument, listener, scope, ...unknown } = rule
  const [unknownKey] = Object.keys(unknown)
  if (unknownKey) throw refuse(`has the key "${unknownKey}": use meter, instrument, listener or scope`)
  if ([meter, instrument, listener].some((name) => typeof (name ?? '') !== 'string')) {
    throw refuse('must give names as strings')
  }
  if (scope && scope !== 'global' && scope !== 'local') throw refuse('needs the scope "global" or "local"')
  if (meter && meter.split('*').length > 2) throw refuse('has more than one wildcard: keep one *')
  return { ...rule }
}

/** The most specific rule that matches decides, and the later of two equals. With no match it is off. */
export function isEnabled(rules: readonly MetricRule[], instrument: Instrument, listener?: string): boolean {
  let best: MetricRule | undefined
  for (const rule of rules) {
    if (matches(rule, instrument, listener) && (!best || compareSpecificity(rule, best) >= 0)) best = rule
  }
  return best?.enabled ?? false
}

function matches(rule: MetricRule, { name, meter }: Instrument, listener?: string): boolean {
  const [prefix = '', suffix = ''] = (rule.meter ?? '').toLowerCase().split('*')
  const meterName = meter.name.toLowerCase()
  return (
    meterName.startsWith(prefix) &&
    meterName.endsWith(suffix) &&
    (!rule.instrument || sameName(rule.instrument, name)) &&
    (!rule.listener || sameName(rule.listener, listener)) &&
    (!rule.scope || rule.scope === meter.scope)
  )
}

function compareSpecificity(first: MetricRule, second: MetricRule): number {
  const byPresence = (field: keyof MetricRule) => Number(!!first[field]) - Number(!!second[field])
  return (
    byPresence('listener') ||
    (first.meter?.length ?? 0) - (second.meter?.length ?? 0) ||
    byPresence('instrument') ||
    byPresence('scope')
  )
}
