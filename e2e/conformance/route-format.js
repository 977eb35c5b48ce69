import assert from 'node:assert/strict'
import { parseRoute } from 'phasewire'
import { checkCases, optionsOf, readData } from './support/cases.js'

export default async (dataDir) =>
  checkCases('route format', readData(dataDir, 'route-format.json').cases, (vector) => {
    // .NET drops the leading slash, and Phasewire keeps it.
    assert.equal(parseRoute(vector.template).format(vector.path, optionsOf(vector)), `/${vector.expected}`)
  })
