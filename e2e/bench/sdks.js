import { readFileSync } from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { projectRoot } from '../../scripts/install.js'
import { testPackages } from '../support/programs.js'
import { ID_PATTERN, ROUTES } from './workload.js'

export const plainBody = ({ body, isGzip }) => (isGzip ? gunzipSync(body) : body)

/** No SDK. What a page costs with this is taken off every other figure. */
export const CONTROL = { name: 'No SDK', script: 'window.flushSdk = () => {}' }

export const phasewire = (script = readFileSync(`${projectRoot}dist/phasewire.js`, 'utf8')) => ({
  name: 'Phasewire',
  script,
  options: { service: 'shop', worker: '/phasewire-sw.js', routes: ROUTES, pages: ['/shop/{aisle}'] },
  callsIn: ({ batch }) =>
    (batch?.records ?? []).flatMap(({ kind }, index) => (kind === 'request' ? `${batch.id} ${index}` : [])),
})

const PEERS = [
  ['OpenTelemetry', 'opentelemetry', '@opentelemetry/sdk-trace'],
  ['Grafana Faro', 'faro', '@grafana/faro-web-sdk'],
  ['Sentry', 'sentry', '@sentry/browser'],
  ['Datadog RUM slim', 'datadog', '@datadog/browser-rum-slim'],
]

/** Each peer is bundled with its set-up as an app would ship it: tree-shaken and minified. */
export function peers() {
  const folder = testPackages('peers')
  const { dependencies } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'))
  return PEERS.map(([name, setup, packageName]) => ({
    name: `${name} ${dependencies[packageName]}`,
    script: buildSync({
      entryPoints: [`${folder}/setups/${setup}.js`],
      bundle: true,
      minify: true,
      target: 'es2022',
      legalComments: 'none',
      define: { 'process.env.NODE_ENV': '"production"', __SENTRY_DEBUG__: 'false' },
      write: false,
    }).outputFiles[0].text,
    // Every peer uploads the URL, and each call's URL has an id of its own.
    callsIn: (upload) => `${plainBody(upload)}`.match(ID_PATTERN) ?? [],
  }))
}

/** Phasewire first. */
export const allSdks = () => [phasewire(), ...peers()]
