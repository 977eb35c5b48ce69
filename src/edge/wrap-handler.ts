import type { WaitUntil } from './wait-until.js'

type FetchHandler<Env> = (request: Request, env: Env, context: { waitUntil: WaitUntil }) => unknown

/**
 * A handler function, or an object of them as Cloudflare Workers and `Bun.serve` take it. Any signature will
 * do: the usual one is named only to give types to the parameters of a handler that is written in place.
 */
export type Handler<Env = Record<string, string>> = FetchHandler<Env> | { fetch: FetchHandler<Env> } | object

type Method = (...args: unknown[]) => unknown

const EVENTS = ['fetch', 'scheduled', 'queue', 'email', 'tail']

/** Returns a handler of the same shape, whose every event goes through `around`. */
export function wrapHandler<Wrapped extends object>(
  handler: Wrapped,
  around: (run: () => unknown, args: unknown[]) => unknown,
): Wrapped {
  // An object's methods keep that very object as `this`, which its private fields need.
  const wrap = (method: Method, owner?: object) =>
    new Proxy(method, {
      apply: (_method, receiver, args) => around(() => method.apply(owner ?? receiver, args), args),
    })
  // A class is constructed and never called, so it falls through to the error.
  if (typeof handler === 'function' && !(handler as Method).prototype?.fetch)
    return wrap(handler as Method) as Wrapped

  const methods = handler as Record<string, Method>
  const events = EVENTS.filter((name) => typeof methods?.[name] === 'function')
  if (!events.length)
    throw new TypeError(`phasewire: the handler must be a function, or an object with one of ${EVENTS}`)
  const wrapped = Object.fromEntries(events.map((name) => [name, wrap(methods[name] as Method, handler)]))
  return { __proto__: handler, ...handler, ...wrapped }
}
