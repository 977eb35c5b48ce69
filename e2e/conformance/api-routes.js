import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { createResolver } from 'phasewire'
import { checkCases, readData } from './support/cases.js'

const PARAMETER = /\{([^{}]*)\}/g
const VALUES = ['12345', 'Zq-7_x%40y']

const shapeOf = (template) => template.replace(PARAMETER, '{}').replace(/\/$/, '').toLowerCase()

function shuffled(routes, seed) {
  const keyOf = (index) => createHash('sha256').update(`${seed} ${index}`).digest().readUInt32BE()
  return routes
    .map((route, index) => ({ route, key: keyOf(index) }))
    .sort((a, b) => a.key - b.key)
    .map(({ route }) => route)
}

/** One resolver for each order of declaration. */
function resolversOf(routes) {
  const orders = [routes, routes.toReversed(), ...[1, 2, 3].map((seed) => shuffled(routes, seed))]
  return orders.map((order) => {
    const hosts = [...new Set(order.map(({ host }) => host))]
    const routesOf = (host) =>
      order.filter((route) => route.host === host).map(({ method, template }) => ({ method, template }))
    return createResolver({
      dependencies: hosts.map((host) => ({ name: host, hosts: [host], routes: routesOf(host) })),
    })
  })
}

function checkRoute(resolvers, { method, host, template }, fill) {
  const url = `https://${host}${template.replace(PARAMETER, (_text, name) => fill(name))}`
  const [first, ...others] = resolvers.map((resolver) => resolver.resolve(method, url))
  assert.deepEqual([first.dependency, shapeOf(first.route)], [host, shapeOf(template)])
  assert.equal(shapeOf(first.path), shapeOf(template.replace(PARAMETER, 'REDACTED')))
  for (const other of others) assert.deepEqual(other, first, 'the order of declaration matters')
}

function checkList(file, list) {
  const routes = list.routes.map((route) => ({ host: list.host, ...route }))
  const spanning = routes.map(({ template, multiSegment = [], ...route }) => ({
    ...route,
    template: template.replace(PARAMETER, (text, name) =>
      multiSegment.includes(name) ? `{+${name}}` : text,
    ),
  }))
  const asListed = resolversOf(routes)
  const withSpans = resolversOf(spanning)
  return checkCases(file, routes, (route) => {
    for (const value of VALUES) checkRoute(asListed, route, () => value)
    checkRoute(withSpans, spanning[routes.indexOf(route)], (name) => (name[0] === '+' ? '1/2/3' : '12345'))
  })
}

export default async (dataDir) => {
  const results = readdirSync(join(dataDir, 'routes'))
    .filter((file) => file.endsWith('.json'))
    .map((file) => checkList(file, readData(dataDir, 'routes', file)))
  return {
    name: `API routes (${results.map(({ name, passed }) => `${name} ${passed}`).join(', ')})`,
    passed: results.reduce((sum, { passed }) => sum + passed, 0),
    failures: results.flatMap(({ failures }) => failures),
  }
}
