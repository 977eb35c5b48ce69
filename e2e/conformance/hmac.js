import assert from 'node:assert/strict'
import { hmacRedactor } from 'phasewire/hmac'
import { checkCases, readData } from './support/cases.js'

export default async (dataDir) =>
  checkCases(
    'HMAC',
    readData(dataDir, 'hmac-redactor.json').cases,
    ({ keyBase64, keyId, input, expected }) => {
      assert.equal(hmacRedactor({ key: keyBase64, keyId })(input), expected)
    },
  )
