import { readFileSync } from 'node:fs'
import { createTelemetry } from '../core/create-telemetry.js'
import type { TelemetryOptions } from '../core/options.js'
import { createResolver } from '../routes/resolver.js'
import { installProbe, type ProbeNames } from './probe.js'

/** The options of an injected SDK: those of `start` that are plain data and say what to record. */
export type InjectedOptions = Partial<
  Pick<
    TelemetryOptions,
    | 'service'
    | 'routes'
    | 'pages'
    | 'words'
    | 'dependencies'
    | 'redaction'
    | 'safeParameters'
    | 'placeholder'
    | 'serverTiming'
    | 'phases'
    | 'ignore'
    | 'tags'
  >
>

/** `page.clock` replaces these later, and the script reads some of them from the global scope. */
const CLOCK_GLOBALS = 'Date, performance, setTimeout, clearTimeout, requestAnimationFrame'

/** The script that runs first in every document. Throws for options that the SDK would refuse in the page. */
export function initScript(names: ProbeNames, options?: InjectedOptions): string {
  return `(${installProbe})(${JSON.stringify(names)}, ${options ? injection(options) : undefined})`
}

function injection(given: InjectedOptions): string {
  // Options shared with the app may say where to upload. An injected SDK uploads nowhere.
  const options = { service: 'playwright', ...given, endpoint: undefined, worker: undefined }
  const { ignore = [], ...data } = options
  const json = JSON.stringify(data, (name, value) => {
    if (typeof value !== 'function') return value
    throw new TypeError(`phasewire: telemetryOptions must be plain data, but "${name}" is a function`)
  })
  createTelemetry(options)
  createResolver({ routes: options.pages })

  const rules = ignore.map((rule) => (typeof rule === 'string' ? JSON.stringify(rule) : rule))
  // The build puts this code into dist/playwright.js, beside the script-tag bundle.
  // A suite may fail on console errors, so what the bundle logs must not count as the app's.
  return `(onRecord) => {
    const { ${CLOCK_GLOBALS} } = globalThis
    const console = { error() {} }
    ${readFileSync(new URL('./phasewire.js', import.meta.url), 'utf8')}
    const { start } = globalThis.Phasewire
    delete globalThis.Phasewire
    start({ ...${json}, ignore: [${rules}], onRecord })
  }`
}
