/**
 * Lets a signature mean one thing to its callers, and another to a function that an app writes to fit it. So a type
 * can take more than the first release did, and a program written against that still compiles. The signature declares
 * `Use extends string = 'call'`: a call gets the default, and the app's function sees only the bound.
 */
export type ByUse<Use extends string, InCalls, InOwnFunctions> = Use extends unknown
  ? string extends Use
    ? InOwnFunctions
    : InCalls
  : never
