import type { TelemetryOptions } from '../core/options.js'
import { ignore } from '../delivery/contain.js'

/**
 * Finds the service worker's registration, and resolves once it is active. It resolves to nothing where
 * workers are blocked or absent.
 */
export async function activeRegistration(
  worker: NonNullable<TelemetryOptions['worker']>,
  mayRegister: boolean,
): Promise<ServiceWorkerRegistration | undefined> {
  const registration = await lookUp(worker, mayRegister).catch(ignore)
  // `navigator.serviceWorker.ready` is of no use: it waits for a worker that controls the page.
  const coming = registration?.installing ?? registration?.waiting
  return new Promise((resolve) => {
    const check = () =>
      (registration?.active || !coming || coming.state === 'redundant') && resolve(registration)
    coming?.addEventListener('statechange', check)
    check()
  })
}

async function lookUp(worker: string | object, mayRegister: boolean) {
  const given = await worker
  if (typeof given === 'object' && 'scope' in given) return given as ServiceWorkerRegistration
  // No page lies below the script's own address, so this scope never displaces the app's worker.
  const scope = `${new URL(`${given}`, location.href).href.split('?')[0]}/`
  if (mayRegister) return navigator.serviceWorker.register(given as string, { scope })
  const existing = await navigator.serviceWorker.getRegistration(scope)
  return existing?.scope === scope ? existing : undefined
}
