import { attempt, causeOf, messageOf, typeOf } from './foreign-values.js'
import { isSafeValue, PLACEHOLDER, type SafeValue } from './parameters.js'
import { clip, type LogEvent, type LogSwitches, type SafeMessage, switchFor } from './safe-message.js'

/** A longer chain is cut, which also ends one that loops. */
const MAX_CAUSES = 8

/** By prototype, so that a sanitizer covers the subclasses of its type. */
const sanitizers = /* @__PURE__ */ new WeakMap<object, (error: unknown) => SafeMessage | undefined>()
/** The foreign errors that sanitized ones stand for. */
const originals = /* @__PURE__ */ new WeakMap<SafeError, { error: unknown; type: string }>()

/** An error whose message, stack and cause hold no unsafe value. */
export class SafeError extends Error implements SafeValue {
  readonly #message?: SafeMessage
  readonly #cause?: SafeError
  readonly #unsafeCause: unknown

  /** A `cause` is sanitized. A message that `safeMessage` did not build is hidden as a whole. */
  constructor(message?: SafeMessage, options?: { cause?: unknown }) {
    const safe = isSafeValue(message) && 'template' in message ? message : undefined
    const cause = options?.cause === undefined ? undefined : sanitizeError(options.cause)
    super(safe?.message ?? PLACEHOLDER, cause && { cause })
    this.#message = safe
    this.#cause = cause
    this.#unsafeCause = options?.cause
    Object.defineProperty(this, 'name', { value: this.#type(), writable: true, configurable: true })
  }

  /** The cause as it was given. */
  unsafeCause(): unknown {
    const original = originals.get(this)
    return original ? causeOf(original.error) : this.#unsafeCause
  }

  /** The type and safe message of this error and of each cause. */
  toSafeString(): string {
    return this.#describe((error) => error.#message?.message)
  }

  toJSON(): string {
    return this.toSafeString()
  }

  /** The type and full message of this error and of each cause. */
  toUnsafeString(): string {
    return this.#describe((error) => {
      const original = originals.get(error)
      return original ? messageOf(original.error) : error.#message?.toUnsafeString()
    })
  }

  /** @internal */
  toLogEvent(switches: LogSwitches = {}): LogEvent | undefined {
    const event = this.#message ? this.#message.toLogEvent(switches) : { level: undefined }
    if (!event || switchFor(switches, this.#type()) === false) return
    // A message that is switched off stays out of the text when it is a cause, too.
    const safeText = () =>
      this.#describe((error) => error.#message?.toLogEvent({ messages: switches.messages })?.message)
    return {
      ...event,
      level: event.level ?? 'error',
      message: clip(switches.unsafe === true ? this.toUnsafeString() : safeText()),
      errorType: this.#chain()
        .map((error) => error.#type())
        .join(' < '),
    }
  }

  #type(): string {
    // This class's own name does not survive minifying.
    return originals.get(this)?.type ?? (this.constructor === SafeError ? 'SafeError' : typeOf(this))
  }

  #chain(): SafeError[] {
    const chain: SafeError[] = [this]
    for (let cause = this.#cause; cause && chain.length <= MAX_CAUSES; cause = cause.#cause) chain.push(cause)
    return chain
  }

  #describe(textOf: (error: SafeError) => string | undefined): string {
    return this.#chain()
      .map((error) => [error.#type(), textOf(error)].filter(Boolean).join(': '))
      .join(' < ')
  }
}

/**
 * Stands in for anything that was thrown, and for its causes. Only each one's type is kept, and the message
 * that a registered sanitizer gives. It never throws.
 */
export function sanitizeError(error: unknown): SafeError {
  return sanitize(error, [])
}

function sanitize(error: unknown, effects: unknown[]): SafeError {
  if (attempt(() => error instanceof SafeError)) return error as SafeError
  const chain = [...effects, error]
  const cause = causeOf(error)
  const hasCause = cause !== undefined && chain.length <= MAX_CAUSES && !chain.includes(cause)
  const safe = new SafeError(
    attempt(() => sanitizerOf(error)?.(error)),
    { cause: hasCause ? sanitize(cause, chain) : undefined },
  )
  const type = typeOf(error)
  originals.set(safe, { error, type })
  safe.name = type
  // The foreign stack quotes the message, and in a page its frames can hold the page's address.
  safe.stack = `${type}: ${safe.message}`
  return safe
}

/**
 * Tells `sanitizeError` what may be said of a class of errors and its subclasses. The nearest class wins, and
 * a sanitizer that throws or returns nothing leaves the type alone. Returns a function that removes it.
 */
export function registerSanitizer<Instance extends object>(
  type: abstract new (...args: never[]) => Instance,
  sanitizer: (error: Instance) => SafeMessage | undefined,
): () => void {
  const registered = (error: unknown) => sanitizer(error as Instance)
  sanitizers.set(type.prototype, registered)
  return () => {
    if (sanitizers.get(type.prototype) === registered) sanitizers.delete(type.prototype)
  }
}

function sanitizerOf(value: unknown): ReturnType<typeof sanitizers.get> {
  const prototype = Object.getPrototypeOf(value)
  return prototype ? (sanitizers.get(prototype) ?? sanitizerOf(prototype)) : undefined
}
