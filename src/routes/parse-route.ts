import type { DataClasses, RedactionOptions } from './redaction.js'
import { createTable, findRoute } from './table.js'
import { parseTemplate, type Segment } from './template.js'
import { type RouteValue, redactedPath } from './values.js'

export interface RouteOptions extends RedactionOptions {
  classes?: DataClasses
}

/** One template, ready to apply to paths. A path may have a query and a fragment. */
export interface Route {
  readonly template: string
  /** The path's literals and parameters, with one leading slash and no trailing one. */
  readonly segments: readonly Segment[]
  /**
   * The values in a path, or `undefined` if the path does not fit. A path parameter that was left out has
   * its default, or else the empty string.
   */
  extract(path: string, options?: RouteOptions): RouteValue[] | undefined
  /** The path with its values redacted, or `undefined` if it does not fit. */
  format(path: string, options?: RouteOptions): string | undefined
}

/** Parses a template. Throws a `TypeError` that gives the position of what is wrong with it. */
export function parseRoute(template: string): Route {
  const segments = Object.freeze(parseTemplate(template).segments.map((segment) => Object.freeze(segment)))
  const table = createTable([{ template }])

  const apply = (path: string, options: RouteOptions = {}) => {
    // The host is a stand-in: the URL parser is here to spell the path as a request would.
    const url = new URL(`http://host/${path.replace(/^\/+/, '')}`)
    const match = findRoute(table, url)
    if (!match) return
    const values: RouteValue[] = []
    const classified = { ...match, value: { ...match.value, classes: options.classes } }
    const formatted = redactedPath(classified, url, options, undefined, values)

    const omitted = segments
      .flatMap((segment) => (segment.name === undefined ? [] : segment))
      .slice(match.offsets.length / 2)
      .map(({ name, default: value = '' }) => ({ name, value, redacted: false }))
    values.splice(match.offsets.length / 2, 0, ...omitted)
    return { formatted, values }
  }

  return Object.freeze({
    template,
    segments,
    extract: (path: string, options?: RouteOptions) => apply(path, options)?.values,
    format: (path: string, options?: RouteOptions) => apply(path, options)?.formatted,
  })
}
