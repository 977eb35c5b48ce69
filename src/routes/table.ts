import type { DataClasses } from './redaction.js'
import { parseTemplate, type Segment, type Template } from './template.js'
import { ACROSS_SEGMENTS, createTrie, insert, type Match, search, type Trie, WITHIN_SEGMENT } from './trie.js'

/** A route with more than a template to declare. */
export interface RouteDefinition {
  template: string
  /** Any method if left out. */
  method?: string
  /** Reported as `operation`. */
  name?: string
  classes?: DataClasses
}

/** A template, a method and a template such as `POST /orders`, or a definition. */
export type RouteDeclaration = string | RouteDefinition

/** A route with none, one or more of its optional parameters left out. */
export interface Variant extends Omit<RouteDefinition, 'template'> {
  template: Template
  segments: Segment[]
  shape: string
  /** The same route with one more parameter left out. */
  shorter?: Variant
  dependency?: string
  /** Decides among routes of one shape, so that the order of declaration never does. */
  rank: string
}

export type RouteTable = Trie<Variant>

export function addRoutes(
  table: RouteTable,
  routes: readonly RouteDeclaration[] = [],
  dependency?: string,
): RouteTable {
  for (const route of routes) {
    const definition = typeof route === 'string' ? splitMethod(route) : route
    if (typeof definition?.template !== 'string') throw new TypeError('every route needs a template')
    const template = parseTemplate(definition.template)
    const method = definition.method?.toUpperCase()

    const addVariant = (segments: Segment[], omitted: number): Variant => {
      const shorter = withoutLastParameter(segments)
      const variant = {
        ...definition,
        method,
        template,
        segments,
        dependency,
        shape: segments.map(shapeOf).join(''),
        shorter: shorter && addVariant(shorter, omitted + 1),
        rank: [method ? 0 : 1, omitted, template.text, method].join(),
      }
      insert(table, variant.shape, variant).sort((a, b) => (a.rank < b.rank ? -1 : 1))
      return variant
    }
    addVariant(template.segments, 0)
  }
  return table
}

export const createTable = (routes?: readonly RouteDeclaration[]): RouteTable =>
  addRoutes(createTrie(), routes)

/** With no method, a route of any method fits. */
export const findRoute = (table: RouteTable, url: URL, method?: string): Match<Variant> | undefined =>
  search(table, trimmedPath(url), (variant) => !method || !variant.method || variant.method === method)

/** One leading slash and no trailing one, like a template's segments. */
export const trimmedPath = (url: URL): string => url.pathname.replace(/^\/+(?=\/)|\/$/g, '')

function splitMethod(route: string): RouteDefinition {
  const [prefix = '', method] = /^([a-z]+) +/i.exec(route) ?? []
  return { method, template: route.slice(prefix.length) }
}

function shapeOf(segment: Segment): string {
  if (segment.name !== undefined) return segment.multiSegment ? ACROSS_SEGMENTS : WITHIN_SEGMENT
  return segment.text.replace(/[^!-~]+|["<>`]/g, encodeURI).toLowerCase()
}

/** An optional parameter takes the slash or dot before it along. */
function withoutLastParameter(segments: Segment[]): Segment[] | undefined {
  const last = segments.at(-1)
  if (!last?.name || !last.optional) return
  const text = segments.at(-2)?.text.replace(/[/.]$/, '')
  return [...segments.slice(0, -2), ...(text ? [{ text }] : [])]
}
