import { contain } from './contain.js'
import type { Parcel } from './parcel.js'
import { withDeadline } from './timers.js'

export const UPLOAD_TIMEOUT_MS = 10_000

export type UploadHeaders = Record<string, string>

export interface UploadOptions {
  /** For page exit: the request outlives the page, and starts at once instead of waiting for gzip. */
  keepalive?: boolean
  timeoutMs?: number
}

export interface Reply {
  status: number
  retryAfter: string | null
  /** Records that an OTLP receiver refused within a success. */
  rejected: number
}

const gzip = (text: string) =>
  new Response(new Response(text).body?.pipeThrough(new CompressionStream('gzip'))).arrayBuffer()

/** Sends one parcel once. Resolves to `undefined` if no reply came in time. */
export async function upload(
  send: typeof fetch,
  { url, body, otlp }: Parcel,
  headers: UploadHeaders | undefined,
  { keepalive, timeoutMs = UPLOAD_TIMEOUT_MS }: UploadOptions,
): Promise<Reply | undefined> {
  const controller = new AbortController()
  const compress = !keepalive && 'CompressionStream' in globalThis

  const exchange = async (): Promise<Reply> => {
    const response = await send(url, {
      method: 'POST',
      body: compress ? await gzip(body) : body,
      headers: {
        // Plain text needs no preflight. The send time rides here so that body and URL never change.
        'content-type': otlp ? 'application/json' : `text/plain;sent=${Date.now()}`,
        ...(otlp && compress && { 'content-encoding': 'gzip' }),
        ...headers,
      },
      keepalive,
      credentials: 'omit',
      referrer: '',
      // Followed, a redirect to a sign-in page would pass for an acknowledgement.
      redirect: 'manual',
      signal: controller.signal,
      telemetry: { skip: true },
    } as RequestInit)
    // An unread reply holds its connection, and its share of the keepalive allowance.
    const text = await response.text()
    const { rejectedSpans, rejectedDataPoints, rejectedLogRecords } =
      contain(() => otlp && JSON.parse(text).partialSuccess) ?? {}
    return {
      status: response.status,
      retryAfter: response.headers.get('retry-after'),
      rejected: Number(rejectedSpans ?? rejectedDataPoints ?? rejectedLogRecords) || 0,
    }
  }

  const reply = await withDeadline(exchange(), timeoutMs)
  if (!reply) controller.abort()
  return reply
}
