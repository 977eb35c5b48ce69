import type { LiveOptions } from '../core/options.js'
import { UNKNOWN } from '../routes/resolver.js'
import { findRoute, tableOf } from '../routes/table.js'

/** Returns the way from a page's address to its template. Without `pages`, the routes serve for pages too. */
export function createPageNamer({ pages, routes }: LiveOptions): (href: string) => string {
  const table = tableOf(pages ?? routes)
  // Every call asks for its page, and the address seldom changes.
  let lastHref: string
  let template: string
  return (href) => {
    if (href !== lastHref) template = findRoute(table, new URL(href).pathname)?.[0].template ?? UNKNOWN
    lastHref = href
    return template
  }
}
