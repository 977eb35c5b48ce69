import { createRequire } from 'node:module'
import { createResolver } from 'phasewire'
import { testPackages } from '../support/programs.js'
import { formatSpread, interleave, ratios, table } from './figures.js'

const HOST = 'api.github.com'
const METHODS = ['get', 'post', 'put', 'patch', 'delete']
const WARM_UP_ROUNDS = 3
const LOOKUPS = 60_000
const PARAMETER = /\{[^}]+\}/g

const requirePeer = (name) => createRequire(`${testPackages('peers')}/`)(name)

/** GitHub's REST routes. Of two that differ only in a parameter's name, a router can hold one. */
export function githubRoutes() {
  const { paths } = requirePeer('@octokit/openapi/generated/api.github.com.json')
  const routes = Object.entries(paths).flatMap(([template, item]) =>
    METHODS.filter((method) => item[method]).map((method) => ({ method: method.toUpperCase(), template })),
  )
  return [
    ...new Map(
      routes.map((route) => [route.method + route.template.replace(PARAMETER, '{}'), route]),
    ).values(),
  ]
}

/** One URL for each route, in a fixed order that is not the routes' own. */
export const lookupsFor = (routes) =>
  routes
    .map(({ method, template }, index) => ({
      method,
      template,
      url: new URL(
        template.replace(PARAMETER, (_, at) => `v${index}x${at}`),
        `https://${HOST}`,
      ).href,
      order: Math.imul(index, 0x9e3779b1),
    }))
    .sort((a, b) => a.order - b.order)

export function phasewireRouter(routes) {
  const resolver = createResolver({ dependencies: [{ name: 'github', hosts: [HOST], routes }] })
  return (method, url) => resolver.resolve(method, url).route
}

function findMyWayRouter(routes) {
  const router = requirePeer('find-my-way')()
  for (const { method, template } of routes) {
    let count = 0
    router.on(
      method,
      template.replace(PARAMETER, () => `:p${count++}`),
      () => {},
      template,
    )
  }
  return (method, url) => router.find(method, new URL(url).pathname)?.store
}

export function processorMs(work) {
  const before = process.cpuUsage()
  work()
  const { user, system } = process.cpuUsage(before)
  return (user + system) / 1000
}

/** Throws at a wrong answer, which also keeps the engine from skipping the work. */
export function nanosecondsPerLookup(find, lookups) {
  const totalMs = processorMs(() => {
    for (let index = 0; index < LOOKUPS; index++) {
      const { method, url, template } = lookups[index % lookups.length]
      if (find(method, url) !== template)
        throw new Error(`${method} ${url} gave ${find(method, url)}, not ${template}`)
    }
  })
  return (totalMs * 1e6) / LOOKUPS
}

export async function routes({ rounds = 11 }) {
  const declared = githubRoutes()
  const lookups = lookupsFor(declared)
  const sides = [phasewireRouter(declared), findMyWayRouter(declared)]
  const measure = (find) => nanosecondsPerLookup(find, lookups)
  await interleave(sides, WARM_UP_ROUNDS, measure)
  const [ours, theirs] = await interleave(sides, rounds, measure)
  const rows = [
    ['Phasewire: host, route and redacted path', formatSpread(ours)],
    ['`new URL` and find-my-way', formatSpread(theirs)],
  ]
  return {
    tables: [table([`Among ${declared.length.toLocaleString('en')} routes`, 'ns a URL'], rows)],
    targets: [
      {
        measure: 'Resolving a URL, against `new URL` and find-my-way',
        samples: ratios(ours, theirs),
        mustReach: 1.25,
        aim: 0.5,
      },
    ],
  }
}
