import type { RedactionOptions, Redactor } from './redaction.js'
import { addRoutes, createTable, findRoute, type RouteDeclaration, type RouteTable } from './table.js'
import { isHttp, parseUrl } from './url.js'
import { redactedPath } from './values.js'

export const UNKNOWN = 'unknown'

/** A service that the app calls. */
export interface Dependency {
  name: string
  /** Host suffixes: `pay.example` covers `eu.pay.example`. With a port, it covers that port only. */
  hosts: readonly string[]
  routes?: readonly RouteDeclaration[]
}

export interface ResolverOptions extends RedactionOptions {
  /** Routes of the page's own origin, or, outside a page, of every host that no dependency claims. */
  routes?: readonly RouteDeclaration[]
  dependencies?: readonly Dependency[]
}

/** All that may be reported of a URL. */
export interface Resolution {
  /** A declared name, `self` or `unknown`. */
  dependency: string
  /** The template as declared, or `unknown`. */
  route: string
  operation?: string
  path?: string
  /** The real host, under `redaction: 'none'` only. */
  host?: string
}

/** @internal What one call says about its own URL. */
export interface RouteHint {
  route?: string
  /** `false` hides every value that is not marked safe, even in loose mode. */
  redactor?: Redactor | false
}

export interface Resolver {
  /** Never throws: what matches nothing is `unknown`. */
  resolve(method: string, url: string | URL): Resolution
}

/** @internal */
export interface HintedResolver extends Resolver {
  resolve(method: string, url: string | URL, hint?: RouteHint): Resolution
}

const MAX_HINTED_TEMPLATES = 200
const MAX_HOST_LENGTH = 253
/** A longer path is left out, so that one huge safe value cannot make a record too big to send. */
const MAX_PATH_LENGTH = 1024

interface Owner {
  name: string
  table: RouteTable
}

/** Maps a method and a URL to declared text. Throws a `TypeError` for a bad template or host. */
export function createResolver(options: ResolverOptions = {}): Resolver {
  const self = { name: 'self', table: createTable(options.routes) }
  const owners = ownersByHost(options.dependencies)
  const hintedTables = new Map<string, RouteTable>()
  const pageOrigin = ownOrigin()

  const hintedTable = (template: string) => {
    if (hintedTables.size >= MAX_HINTED_TEMPLATES) hintedTables.clear()
    const table = hintedTables.get(template) ?? createTable([{ template }])
    hintedTables.set(template, table)
    return table
  }

  const resolve: HintedResolver['resolve'] = (method, address, hint) => {
    const url = address instanceof URL ? address : parseUrl(address, pageOrigin ?? 'http://self.invalid')
    if (!url || !isHttp(url)) return { dependency: UNKNOWN, route: UNKNOWN }

    const claimant = owners.size ? findOwner(owners, url) : undefined
    const owner = claimant ?? (!pageOrigin || url.origin === pageOrigin ? self : undefined)
    const declared = owner && findRoute(owner.table, url, method === UNKNOWN ? '' : method.toUpperCase())
    const match = hint?.route ? findRoute(hintedTable(hint.route), url) : declared
    // Outside a page, only a fitting route shows that a host is the app's own.
    const dependency =
      claimant || pageOrigin || declared ? (declared?.value.dependency ?? owner?.name) : undefined

    const resolution: Resolution = {
      dependency: dependency ?? UNKNOWN,
      route: hint?.route || (match?.value.template.text ?? UNKNOWN),
    }
    if (declared?.value.name) resolution.operation = declared.value.name

    let path: string | undefined
    if (options.redaction === 'none') {
      resolution.host = url.host
      resolution.dependency = dependency ?? url.host
      path = url.pathname
    } else if (match) {
      // A call's own template is no reason to forget what the declared route classified.
      if (hint?.route) match.value.classes = declared?.value.classes
      path = redactedPath(match, url, options, hint?.redactor)
    }
    if (path && path.length <= MAX_PATH_LENGTH) resolution.path = path
    return resolution
  }
  return { resolve }
}

/** Servers and edge runtimes have no origin of their own, whatever `location` they may offer. */
function ownOrigin(): string | undefined {
  return 'document' in globalThis || 'importScripts' in globalThis ? globalThis.location?.origin : undefined
}

function ownersByHost(dependencies: readonly Dependency[] = []): Map<string, Owner> {
  const owners = new Map<string, Owner>()
  for (const { name, hosts, routes } of dependencies) {
    if (!name || !Array.isArray(hosts)) throw new TypeError('every dependency needs a name and a hosts array')
    for (const host of hosts) {
      const url = parseUrl(`http://${host.replace(/^\*?\./, '')}`)
      if (!url || host.includes('/')) throw new TypeError(`host "${host}" must be like api.example:8080`)
      const key = url.hostname + (/:\d+$/.exec(host) ?? '')
      // Dependencies may share a host. Their routes tell them apart.
      const owner = owners.get(key) ?? { name, table: createTable() }
      owners.set(key, owner)
      addRoutes(owner.table, routes, name)
    }
  }
  return owners
}

function findOwner(owners: Map<string, Owner>, url: URL): Owner | undefined {
  const port = url.port || (url.protocol === 'https:' ? 443 : 80)
  let suffix = url.hostname.replace(/\.$/, '').slice(-MAX_HOST_LENGTH - 1)
  for (; suffix; suffix = suffix.replace(/^[^.]*\.?/, '')) {
    const owner = owners.get(`${suffix}:${port}`) ?? owners.get(suffix)
    if (owner) return owner
  }
}
