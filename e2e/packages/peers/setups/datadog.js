import { datadogRum } from '@datadog/browser-rum-slim'

const { endpoint } = document.currentScript.dataset
datadogRum.init({
  applicationId: 'shop',
  clientToken: 'token',
  service: 'shop',
  proxy: `${endpoint}/rum`,
  sessionSampleRate: 100,
  trackResources: true,
  // Its reports about itself are sampled at random, and would make rounds differ.
  telemetrySampleRate: 0,
  allowUntrustedEvents: true,
})

// It has no flush, and would hold its last batch for 30 s. It does send when it expects the page to go.
window.flushSdk = () => dispatchEvent(new Event('beforeunload'))
