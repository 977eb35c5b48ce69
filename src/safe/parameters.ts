export const PLACEHOLDER = 'REDACTED'

/** The text between each pair of braces in a template. */
type Bodies<Template extends string> = Template extends `${string}{${infer Body}}${infer Rest}`
  ? Body | Bodies<Rest>
  : never

type Before<Text extends string, Stop extends string> = Text extends `${infer Head}${Stop}${string}`
  ? Head
  : Text

type NameOf<Body extends string> = Body extends `${'*' | '+'}${infer Rest}`
  ? NameOf<Rest>
  : Before<Before<Before<Before<Body, ':'>, '='>, '?'>, '+'>

type Omittable = `*${string}` | `${string}?` | `${string}=${string}`

/** The values that a template asks for, inferred from its text. */
export type ValuesOf<Template extends string, Value> = string extends Template
  ? Record<string, Value | undefined>
  : { [Body in Exclude<Bodies<Template>, Omittable> as NameOf<Body>]: Value } & {
      [Body in Extract<Bodies<Template>, Omittable> as NameOf<Body>]?: Value
    }

/** The values may be left out where the template needs none. */
export type ArgumentsOf<Values, Rest extends unknown[] = []> =
  Record<never, never> extends Values ? [values?: Values, ...Rest] : [values: Values, ...Rest]

/** A value that has two forms. */
export interface SafeValue {
  /** The text with every unsafe value hidden. */
  toSafeString(): string
  /** The full text, with users' data in it. */
  toUnsafeString(): string
}

export const isSafeValue = (value: unknown): value is SafeValue =>
  typeof (value as SafeValue | undefined)?.toSafeString === 'function'

/** Gives an object the methods through which JSON, Node, Bun and Deno print it. None is enumerable. */
export function showSafeForm<Target extends object>(
  target: Target,
  safe: string,
  unsafe: () => string,
): Target & SafeValue {
  const show = { value: () => safe }
  return Object.defineProperties(target, {
    toSafeString: show,
    toUnsafeString: { value: unsafe },
    toJSON: show,
    [Symbol.for('nodejs.util.inspect.custom')]: show,
    [Symbol.for('Deno.customInspect')]: show,
  }) as Target & SafeValue
}
