import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { instrumentFetch, telemetry, withTelemetry } from 'phasewire/edge'

/** The durations in the record of a call with this header. Every word in the header is declared as a name. */
async function durationsFor(header) {
  let record
  const options = {
    service: 'conformance',
    serverTiming: header.split(/[\s,;="\\]+/),
    onRecord: (seen) => {
      record = seen
    },
  }
  const send = instrumentFetch(async () => new Response(null, { headers: { 'server-timing': header } }))
  await withTelemetry(options, () => send('https://api.example/'))()
  return record.serverTiming ?? {}
}

/** A record keeps no description, and one duration a name: the first. */
export default async function checkServerTiming(dataDir) {
  const { cases } = JSON.parse(await readFile(join(dataDir, 'server-timing.json'), 'utf8'))
  const failures = []
  for (const { id, header, expected } of cases) {
    const actual = await durationsFor(header)
    const firsts = Object.fromEntries(expected.toReversed().map(({ name, duration }) => [name, duration]))
    if (!isDeepStrictEqual(actual, firsts)) failures.push(`${id}: ${header} gave ${JSON.stringify(actual)}`)
  }
  await telemetry.stop()
  return { name: 'server-timing', passed: cases.length - failures.length, failures }
}
