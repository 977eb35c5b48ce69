import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { checkOptions } from '../../core/check-options.js'
import type { TelemetryOptions } from '../../core/options.js'
import { createResolver } from '../../routes/resolver.js'
import { tableOf } from '../../routes/table.js'
import { isHttp, parseUrl } from '../../routes/url.js'
import { fieldsOf, readDocument } from '../read-document.js'
import { defaultService } from './manifest.js'

type Environment = Record<string, string | undefined>

export const SETTINGS_FILE = 'phasewire.config.json'

/** A generated script can hold data, but not the functions of a configuration file. */
const CODE_OPTIONS = ['plugins', 'encoding', 'resolver', 'redactors', 'onRecord'] as const

/** The options of a client that are plain data. */
interface DataOptions
  extends Partial<Omit<TelemetryOptions, (typeof CODE_OPTIONS)[number] | 'headers' | 'worker'>> {
  headers?: Record<string, string>
}

/** A client's options that are plain data, and what to scan. Routes, pages, dependencies and words add to those found. */
export interface SetupOptions extends DataOptions {
  /** More folders of code to scan, relative to the project. */
  scan?: readonly string[]
  /** Files and folders to leave unscanned, relative to the project. */
  exclude?: readonly string[]
  /** For Next.js: the options that differ on the server, or `false` to leave its calls unmeasured. */
  server?: (DataOptions & { httpClients?: boolean }) | false
  /** The path that the app is served under, where that is not found. For `init`, that of the public folder. */
  base?: string
}

export interface Settings extends SetupOptions {
  service: string
  /** For `init`: the folder whose files the site serves. */
  public?: string
}

export function readSettingsFile(folder: string): Partial<Settings> {
  const path = join(folder, SETTINGS_FILE)
  if (!existsSync(path)) return {}
  const document = readDocument(path)
  if (document !== fieldsOf(document)) throw new TypeError(`${path} must hold an object of options`)
  return fieldsOf(document)
}

/** What is given wins over the environment, and that over the project's file. Throws for a wrong option. */
export function readSettings(folder: string, given: Partial<Settings>, env: Environment): Settings {
  const fromEnvironment = { endpoint: env.PHASEWIRE_ENDPOINT, release: env.PHASEWIRE_RELEASE }
  const settings = {
    service: defaultService(folder),
    ...withoutUnset(readSettingsFile(folder)),
    ...withoutUnset(fromEnvironment),
    ...withoutUnset(given),
  }
  check(settings)
  return settings
}

/** An unset variable reaches a configuration file as `undefined` or as empty text. */
export const withoutUnset = <Fields extends object>(fields: Fields): Partial<Fields> =>
  Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined && value !== ''),
  ) as Partial<Fields>

export function clientOptions(settings: Settings): TelemetryOptions {
  const { scan, exclude, server, public: folder, base, ...options } = settings
  return options
}

const wrong = (name: string, problem: string) => new TypeError(`phasewire: option "${name}" ${problem}`)

function check(settings: Settings): void {
  for (const name of ['scan', 'exclude'] as const) {
    const paths: unknown = settings[name] ?? []
    if (!Array.isArray(paths) || paths.some((path) => typeof path !== 'string'))
      throw wrong(name, 'must be an array of paths')
  }
  for (const name of ['public', 'base'] as const) {
    if (typeof (settings[name] ?? '') !== 'string') throw wrong(name, 'must be a path')
  }
  checkClient(clientOptions(settings))
  const { server, service } = settings
  if (server && server !== fieldsOf(server)) throw wrong('server', 'must be an object of options, or false')
  const { httpClients, ...common } = server || {}
  checkClient({ service, ...withoutUnset(common) })
}

function checkClient(options: TelemetryOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (typeof value === 'function' || CODE_OPTIONS.some((option) => option === name))
      throw wrong(
        name,
        'holds code, which a generated script cannot. See "Options that need code" in docs/setup.md',
      )
    if (name === 'worker') throw wrong(name, 'is set for you. Leave it out')
  }
  checkOptions(options)
  if (options.endpoint !== undefined && !isEndpoint(options.endpoint)) {
    const examples = 'a URL like https://collect.example, or a path like /collect'
    throw wrong('endpoint', `must be ${examples}, not "${options.endpoint}"`)
  }
  // A wrong template is better met now than in each user's console.
  createResolver(options)
  tableOf(options.pages)
}

function isEndpoint(text: string): boolean {
  const url = parseUrl(text)
  return url ? isHttp(url) : text.startsWith('/')
}
