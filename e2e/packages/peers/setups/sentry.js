import {
  browserTracingIntegration,
  flush,
  init,
  makeBrowserOfflineTransport,
  makeFetchTransport,
} from '@sentry/browser'

const { endpoint } = document.currentScript.dataset
init({
  dsn: `${endpoint.replace('//', '//key@')}/1`,
  integrations: [browserTracingIntegration()],
  tracesSampleRate: 1,
  transport: makeBrowserOfflineTransport(makeFetchTransport),
  transportOptions: { flushAtStartup: true },
})

window.flushSdk = () => flush()
