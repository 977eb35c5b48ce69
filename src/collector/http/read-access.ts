import { createHmac } from 'node:crypto'
import { type Context, Hono } from 'hono'
import { deleteCookie, getCookie, setCookie } from 'hono/cookie'
import { DAY_MS } from '../limits.js'
import { Refusal } from '../refusal.js'
import { isLoopback } from './address.js'
import { bearerOf, isSecret } from './secrets.js'

const COOKIE = 'phasewire_session'
const SESSION_MS = 7 * DAY_MS

export interface ReadAccess {
  needsToken: boolean
  /** Why this request may not read, if it may not. */
  refusalFor(c: Context): Refusal | undefined
  sessionRoutes: Hono
}

export function createReadAccess(token: string | undefined, isPublic: boolean): ReadAccess {
  /** A session is its own end time, signed. Any collector with the token can check it, and none stores it. */
  const sessionUntil = (end: number) =>
    `${end}.${createHmac('sha256', token ?? '')
      .update(`session ${end}`)
      .digest('base64url')}`

  function refusalFor(c: Context, session = getCookie(c, COOKIE)): Refusal | undefined {
    if (token) {
      const end = Number.parseInt(session ?? '', 10)
      const isSignedIn = end > Date.now() && isSecret(session, sessionUntil(end))
      if (isSignedIn || isSecret(bearerOf(c.req.header('authorization')), token)) return undefined
      return new Refusal(401, 'reading needs the read token: sign in, or send "Authorization: Bearer TOKEN"')
    }
    if (isPublic)
      return new Refusal(401, 'this collector listens beyond loopback: start it with --read-token')
    // A foreign Host is DNS rebinding or a proxy; a proxy that rewrites Host still says that it forwards.
    const isForwarded = c.req.header('x-forwarded-for') ?? c.req.header('forwarded')
    if (isLoopback((c.req.header('host') ?? '').replace(/:\d+$/, '')) && !isForwarded) return undefined
    return new Refusal(403, 'without --read-token, reading works only directly under a loopback host name')
  }

  const sessionRoutes = new Hono()
    .post('/api/session', (c) => {
      const refusal = refusalFor(c, '')
      if (refusal) throw refusal
      if (token) {
        setCookie(c, COOKIE, sessionUntil(Date.now() + SESSION_MS), {
          httpOnly: true,
          sameSite: 'Strict',
          secure: [c.req.header('x-forwarded-proto'), c.req.header('origin')].some((v) =>
            v?.startsWith('https'),
          ),
          maxAge: SESSION_MS / 1000,
        })
      }
      return c.body(null, 204)
    })
    .delete('/api/session', (c) => {
      deleteCookie(c, COOKIE)
      return c.body(null, 204)
    })

  return { needsToken: Boolean(token), refusalFor, sessionRoutes }
}
