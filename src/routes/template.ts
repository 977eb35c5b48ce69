/** A run of fixed text in a template. It may span slashes. */
export interface LiteralSegment {
  readonly text: string
  readonly name?: undefined
}

/** A parameter of a template. */
export interface ParameterSegment {
  /** As written, with its braces. */
  readonly text: string
  readonly name: string
  readonly default?: string
  /** It may be left out at the end of a path. */
  readonly optional: boolean
  /** It takes the remainder of the path. */
  readonly catchAll: boolean
  /** Its value may hold slashes: a catch-all, or `{+name}`. */
  readonly multiSegment: boolean
  /** Its value may be reported. */
  readonly safe: boolean
}

export type Segment = LiteralSegment | ParameterSegment

export interface Template {
  /** As declared. */
  text: string
  /** The path, with one leading slash and no trailing one. The root has no segments. */
  segments: Segment[]
  /** The query keys to keep. */
  query: [key: string, parameter: ParameterSegment][]
}

/** `{…}` (a constraint may nest one level of braces), `:name` as a whole segment, `*` at the end, or one character. */
const TOKEN = /\{((?:[^{}]|\{[^{}]*\})*)\}|\/:(\w+\??)(?=\/|$)|\/(\*)\/?(?=$|\?)|./gs
const PARAMETER = /^(\*\*?|\+)?([^\s:=?*+/{}]+)((?::(?:[^=?(]|\(.*\))*?)?)(?:=(.*)|(\?))?$/

export function parseTemplate(text: string): Template {
  const segments: Segment[] = []
  const query: Template['query'] = []
  // Leading slashes do not matter, so the parser always sees one.
  const source = text.replace(/^\/*/, '/')
  let literal = ''
  let isInQuery = false

  const endLiteral = () => {
    if (literal) segments.push({ text: literal })
    literal = ''
  }

  for (const { 0: token, 1: braced, 2: colon, 3: star, index } of source.matchAll(TOKEN)) {
    const refuse = (problem: string) =>
      new TypeError(`template "${text}" has ${problem} at position ${index + text.length - source.length}`)
    const body = braced ?? colon ?? star
    const previous = segments.at(-1)

    if (token === '?' && !isInQuery) {
      literal = literal.replace(/\/$/, '')
      endLiteral()
      isInQuery = true
    } else if (!isInQuery && previous?.name && previous.catchAll && (literal || token !== '/')) {
      throw refuse('text after a catch-all')
    } else if (body === undefined) {
      if (/[{}#]/.test(token)) throw refuse(`a stray "${token}"`)
      literal += token
    } else {
      const [, mark, name, constraints = '', fallback, optional] = PARAMETER.exec(star ? '*rest' : body) ?? []
      if (!name) throw refuse('a malformed parameter')
      const catchAll = mark?.[0] === '*'
      const parameter = {
        text: braced ? token : token.slice(1),
        name,
        default: fallback,
        optional: catchAll || !!optional || fallback !== undefined,
        catchAll,
        multiSegment: !!mark,
        safe: constraints.split(':').includes('safe'),
      }
      if (isInQuery) {
        const key = /([^&=]+)=$/.exec(literal)?.[1]
        if (!key) throw refuse('a query value with no key')
        query.push([key, parameter])
        literal = ''
      } else {
        if (!braced) literal += '/'
        if (!literal) throw refuse('two parameters with nothing between them')
        endLiteral()
        segments.push(parameter)
      }
    }
  }
  literal = isInQuery ? '' : literal.replace(/\/$/, '')
  endLiteral()
  return { text, segments, query }
}
