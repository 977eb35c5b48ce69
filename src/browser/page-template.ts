import { UNKNOWN } from '../routes/resolver.js'
import { createTable, findRoute, type RouteDeclaration } from '../routes/table.js'

/** Returns a function from a page's address to its template. Throws for a bad template. */
export function createPageNamer(pages?: readonly RouteDeclaration[]): (href?: string) => string {
  const table = createTable(pages)
  // Every call asks for the page, and the address seldom changes.
  let lastHref: string | undefined
  let lastTemplate = UNKNOWN
  return (href = location.href) => {
    if (href !== lastHref) lastTemplate = findRoute(table, new URL(href))?.value.template.text ?? UNKNOWN
    lastHref = href
    return lastTemplate
  }
}
