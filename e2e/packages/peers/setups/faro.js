import { initializeFaro } from '@grafana/faro-web-sdk'

const { endpoint } = document.currentScript.dataset
initializeFaro({ url: `${endpoint}/collect`, app: { name: 'shop' } })

// It has no flush, and needs none: it sends every 250 ms.
window.flushSdk = () => {}
