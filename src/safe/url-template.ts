import { type ParameterSegment, parseRoute } from '../routes/parse-route.js'

/** Literal text and parameters. */
export type Piece = (string | ParameterSegment)[]

/** A URL's template, cut into its parts. Each part but the path is empty if the template lacks it. */
export interface UrlTemplate {
  scheme: Piece
  userInfo: Piece
  host: Piece
  port: Piece
  path: Piece
  /** One piece for each `key=value`. */
  query: Piece[]
  fragment: Piece
  /** The path and the query in route syntax. */
  route: string
}

const PARAMETER = /\{(?:[^{}]|\{[^{}]*\})*\}/g
/** Reads a template whose parameters are masked, since they may hold `:`, `?` and `/` themselves. */
const PARTS =
  /^(?:([^:/?#]+):\/\/(?:([^/?#]*)@)?(\[[^\]]*\]|[^:/?#]+)(?::([^/?#]+))?)?(\/[^?#]*)?(?:\?([^#]*))?(?:#(.*))?$/ds

export const textOf = (piece: Piece): string =>
  piece.map((item) => (typeof item === 'string' ? item : item.text)).join('')

export const isLiteral = (piece: Piece): boolean => piece.every((item) => typeof item === 'string')

export function parseUrlTemplate(template: string): UrlTemplate {
  const refuse = (problem: string) => new TypeError(`phasewire: URL template "${template}" ${problem}`)
  const masked = template.replace(PARAMETER, (text) => '_'.repeat(text.length))
  const stray = masked.search(/[{}\\\s]/)
  if (stray >= 0) throw refuse(`has a stray "${masked[stray]}" at position ${stray}`)
  const [, ...spans] = PARTS.exec(masked)?.indices ?? []
  if (!spans[0] && !/^\/(?!\/)/.test(template)) throw refuse('must start like "https://host/" or "/path"')

  const pieceOf = (span?: [number, number]) => (span ? tokenize(template.slice(...span)) : [])
  const [scheme = [], userInfo = [], host = [], port = [], path = []] = spans.slice(0, 5).map(pieceOf)
  const queryStart = spans[5]?.[0] ?? 0
  const query = [...masked.slice(queryStart, spans[5]?.[1] ?? 0).matchAll(/[^&]+/g)].map(
    ({ 0: pair, index }) => pieceOf([queryStart + index, queryStart + index + pair.length]),
  )

  const pairs = reportablePairs(query)
  const route = (textOf(path) || '/') + (pairs && `?${pairs}`)
  const colonForm = parseRoute(route).segments.find(({ name, text }) => name && text[0] !== '{')
  if (colonForm) throw refuse(`must have braces in place of "${colonForm.text}"`)
  return { scheme, userInfo, host, port, path, query, fragment: pieceOf(spans[6]), route }
}

function tokenize(text: string): Piece {
  const parameters = (text.match(PARAMETER) ?? []).map(
    (token) => parseRoute(`/${token}`).segments[1] as ParameterSegment,
  )
  return text.split(PARAMETER).flatMap((literal, index) => [literal, parameters[index] ?? ''].filter(Boolean))
}

/**
 * A route reads the first value of a key. So a pair can join it only in the form `key={value}`, and only if
 * no other pair could come first with that key: otherwise a safe parameter might be handed an unsafe value.
 */
function reportablePairs(query: Piece[]): string {
  const keys = query.map(keyOf)
  const isReportable = ([first, value, ...rest]: Piece, index: number) => {
    if (first !== `${keys[index]}=` || typeof value !== 'object' || rest.length) return false
    const mayBeLeftOut = value.optional && value.default === undefined
    const rivals = keys.filter((_key, other) => other < index || (other > index && mayBeLeftOut))
    return rivals.every((key) => key !== undefined && key !== keys[index])
  }
  return query.filter(isReportable).map(textOf).join('&')
}

/** A pair's key as a URL's reader decodes it, or nothing if a parameter has a say in it. */
function keyOf([first, ...rest]: Piece): string | undefined {
  if (typeof first !== 'string' || (rest.length && !first.includes('='))) return
  return [...new URLSearchParams(first).keys()][0]
}
