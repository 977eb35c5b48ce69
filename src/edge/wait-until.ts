/** Keeps an invocation alive until the promise settles. */
export type WaitUntil = (work: Promise<unknown>) => void

type Context = { waitUntil?: WaitUntil } | undefined

/** Looks through the handler's arguments, then in the globals of Vercel and of Supabase. */
export function findWaitUntil(args: unknown[]): WaitUntil | undefined {
  const scope = globalThis as unknown as { EdgeRuntime: Context; [key: symbol]: { get?(): Context } }
  const vercel = scope[Symbol.for('@vercel/request-context')]?.get?.()
  const context = [scope.EdgeRuntime, vercel, ...(args as Context[])].findLast((other) => other?.waitUntil)
  return context?.waitUntil?.bind(context)
}
