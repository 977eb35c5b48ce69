export const ROUTES = [
  '/api/users/{id}',
  '/api/products/{id}',
  '/api/products/{id}/reviews',
  '/api/orders/{id}',
  'POST /api/carts/{id}/items',
]

export const idOf = (index) => `c${1_000_000 + index}z`
export const ID_PATTERN = /(?<=\/)c1\d{6}z/g

/** Fixed, but with no pattern that gzip could use. */
function* randomShares() {
  for (let state = 1; ; ) {
    state = (state * 48_271) % 2_147_483_647
    yield state / 2_147_483_647
  }
}

/** Calls as `[method, url, answer]`. `varied` answers differ in delay, size and status as real ones do. */
export function callsOf(count, { varied } = {}) {
  const shares = randomShares()
  const below = (limit) => Math.floor(shares.next().value * limit)
  return Array.from({ length: count }, (_, index) => {
    const [path, method = 'GET'] = ROUTES[below(ROUTES.length)]
      .replace('{id}', idOf(index))
      .split(' ')
      .reverse()
    return [
      method,
      path,
      varied ? { delayMs: below(100), bytes: 100 + below(20_000), status: below(20) ? 200 : 404 } : {},
    ]
  })
}

/** Runs in the page: keeps `atOnce` calls under way, each of which reads its body. */
export async function burst(calls, atOnce = 20) {
  const left = calls.values()
  const drain = async () => {
    for (const [method, url] of left) await (await fetch(url, { method })).json()
  }
  await Promise.all(Array.from({ length: atOnce }, drain))
}

/** Runs in the page: one call at a time, with a rest after each. */
export async function paced(calls, restMs = 20) {
  for (const [method, url] of calls) {
    await (await fetch(url, { method })).json()
    await new Promise((resolve) => setTimeout(resolve, restMs))
  }
}
