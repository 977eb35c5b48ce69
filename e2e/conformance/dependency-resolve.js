import assert from 'node:assert/strict'
import { createResolver } from 'phasewire'
import { checkCases, readData } from './support/cases.js'

export default async (dataDir) => {
  const { dependencies, cases } = readData(dataDir, 'dependency-resolve.json')
  const resolver = createResolver({
    dependencies: dependencies.map(({ name, hostSuffixes, routes }) => ({
      name,
      hosts: hostSuffixes,
      routes,
    })),
  })
  return checkCases('dependency resolve', cases, ({ method, url, expected }) => {
    const { dependency, operation, route } = resolver.resolve(method, url)
    assert.deepEqual([dependency, operation, route], [expected.dependency, expected.name, expected.template])
  })
}
