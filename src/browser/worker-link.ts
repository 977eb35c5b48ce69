import { baseUrl } from '../routes/url.js'

/** Finds the service worker's registration. It rejects where workers are blocked or absent. */
export async function findRegistration(
  worker: string | object,
  mayRegister: boolean,
): Promise<ServiceWorkerRegistration | undefined> {
  const given = await worker
  if ((given as ServiceWorkerRegistration).scope) return given as ServiceWorkerRegistration
  // No page lies below the script's own address, so this scope never displaces the app's worker.
  const scope = new URL(`${given}`.replace(/\?.*|$/, '/'), baseUrl()).href
  const { serviceWorker } = navigator
  const found = await (mayRegister
    ? serviceWorker.register(given as string, { scope })
    : serviceWorker.getRegistration(scope))
  return found?.scope === scope ? found : undefined
}
