/** `URL.parse`, which Node 20 and older browsers lack. */
export function parseUrl(url: string | URL, base?: string): URL | undefined {
  try {
    return new URL(url, base)
  } catch {
    return undefined
  }
}

export const isHttp = (url: URL): boolean => /^https?:/.test(url.protocol)

type Scope = { document?: { baseURI: string }; location?: { href: string } }

/** What relative URLs are resolved against here. Servers have nothing. */
export const baseUrl = (): string | undefined =>
  (globalThis as Scope).document?.baseURI ?? (globalThis as Scope).location?.href
