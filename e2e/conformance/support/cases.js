import { readFileSync } from 'node:fs'
import { join } from 'node:path'

export const readData = (...path) => JSON.parse(readFileSync(join(...path), 'utf8').replace(/^\uFEFF/, ''))

/** A case passes unless `check` throws. */
export function checkCases(name, cases, check) {
  const failures = cases.flatMap((item) => {
    try {
      check(item)
      return []
    } catch (error) {
      return `${JSON.stringify(item)}: ${error.message.replace(/\s+/g, ' ')}`
    }
  })
  return { name, passed: cases.length - failures.length, failures }
}

/** The settings of a .NET vector, as options. .NET exempts two names by itself; here they must be listed. */
export const optionsOf = ({ mode, classes }) => ({
  redaction: mode.toLowerCase(),
  classes: Object.fromEntries(
    Object.entries(classes).map(([name, dataClass]) => [name, dataClass === 'none' ? 'safe' : dataClass]),
  ),
  redactors: { private: (value) => `Redacted:${value}` },
  safeParameters: ['controller', 'action'],
})
