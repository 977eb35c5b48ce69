/** Runs users' code, and hands what it throws or rejects with to `onError`. */
export function safely<Result>(run: () => Result, onError?: (error: unknown) => void): Result | undefined {
  const fail = (error: unknown) => void (onError && safely(() => onError(error)))
  try {
    const result = run()
    if (result instanceof Promise) result.catch(fail)
    return result
  } catch (error) {
    return fail(error)
  }
}
