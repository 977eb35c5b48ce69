import type { TelemetryOptions } from '../core/options.js'
import type { Telemetry } from '../core/telemetry.js'
import { start as startBrowser } from './start.js'
import { trackVitals } from './vitals.js'

const LISTS = ['routes', 'pages', 'safeParameters', 'serverTiming', 'ignore']
const JSON_VALUES = ['dependencies', 'tags', 'phases', 'sampleRate', 'flushIntervalMs', 'maxQueueBytes']
const TEXTS = [
  'service',
  'endpoint',
  'release',
  'environment',
  'worker',
  'redaction',
  'placeholder',
  'consent',
]

/** Other attributes are left alone: tag managers and frameworks put their own on script tags. */
function optionsFrom(attributes: DOMStringMap): TelemetryOptions {
  const options: Record<string, unknown> = {}
  for (const [name, text = ''] of Object.entries(attributes)) {
    if (TEXTS.includes(name)) options[name] = text
    // A comma inside braces belongs to a constraint, as in {id:range(1,9)}.
    if (LISTS.includes(name)) options[name] = text.match(/[^,\s](\{.*?\}|[^,])*/g)?.map((item) => item.trim())
    if (JSON_VALUES.includes(name)) {
      try {
        options[name] = JSON.parse(text)
      } catch {
        // Left as text, it is refused with the option's name and what it must be.
        options[name] = text
      }
    }
  }
  return options as unknown as TelemetryOptions
}

/** Defines the global `Phasewire`, and starts it if the script tag names an endpoint. */
export function installGlobal(extras?: object): void {
  const holder = globalThis as { Phasewire?: { telemetry?: Telemetry } }
  const phasewire = Object.assign(holder.Phasewire ?? {}, extras, {
    /** Logs a wrong option instead of throwing: a broken tag must not break the page. */
    start(options: TelemetryOptions): Telemetry | undefined {
      try {
        const telemetry = startBrowser(options)
        trackVitals(telemetry)
        phasewire.telemetry = telemetry
        return telemetry
      } catch (error) {
        console.error(error)
      }
    },
  })
  holder.Phasewire = phasewire

  const attributes = globalThis.document?.currentScript?.dataset
  if (attributes && 'endpoint' in attributes) phasewire.start(optionsFrom(attributes))
}
