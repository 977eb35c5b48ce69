type TagValue = string | number | boolean

/** An object that is neither a promise nor a list. Its type may be an interface, which no index signature takes. */
export type Members = Record<never, never> & { then?: never; [Symbol.iterator]?: never }

/**
 * Tags as an app gives them, also where their type is an interface. Inside a hand-written stand-in, `Given` is only
 * known to be an object, and they read as any tags.
 */
export type TagsInput<Given> =
  | Record<string, TagValue>
  | (Given extends unknown
      ? [keyof Given] extends [never]
        ? Record<string, TagValue>
        : Given & Members & { [Name in keyof Given]: TagValue }
      : never)
