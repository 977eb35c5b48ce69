import type { LogRecord, VitalRecord } from '../records.js'
import { double, keyValues, unixNano, wellFormed } from './values.js'

const SEVERITY_NUMBERS = { debug: 5, info: 9, warn: 13, error: 17 }

export function toEvent(record: VitalRecord | LogRecord) {
  const time = unixNano(record.time)
  return {
    timeUnixNano: time,
    observedTimeUnixNano: time,
    ...(record.kind === 'vital' ? vitalFields(record) : logFields(record)),
  }
}

function vitalFields(vital: VitalRecord) {
  return {
    eventName: 'browser.web_vital',
    severityNumber: SEVERITY_NUMBERS.info,
    body: {},
    attributes: keyValues({
      'browser.web_vital.name': vital.name.toLowerCase(),
      'browser.web_vital.value': double(vital.value),
      'browser.web_vital.delta': double(vital.delta),
      'browser.web_vital.id': vital.id,
      'browser.web_vital.rating': vital.rating,
      'browser.web_vital.navigation_type': vital.navigationType,
      'phasewire.page': vital.page,
    }),
  }
}

function logFields(log: LogRecord) {
  return {
    eventName: log.name ?? (log.errorType ? 'exception' : 'phasewire.log'),
    severityNumber: SEVERITY_NUMBERS[log.level],
    severityText: log.level,
    body: { stringValue: wellFormed(log.message) },
    attributes: keyValues({
      ...log.tags,
      'exception.type': log.errorType,
      'phasewire.template': log.template,
      'phasewire.page': log.page,
    }),
  }
}
