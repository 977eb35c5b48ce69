import { createRequire } from 'node:module'
import { expect } from '@playwright/test'
import { testPackages } from '../support/programs.js'

export const requireOfficial = createRequire(`${testPackages('otlp')}/`)

const { collector } = requireOfficial('otlp-definitions/build/src/generated/root.js').opentelemetry.proto
const MESSAGES = {
  traces: collector.trace.v1.ExportTraceServiceRequest,
  metrics: collector.metrics.v1.ExportMetricsServiceRequest,
  logs: collector.logs.v1.ExportLogsServiceRequest,
}
const ID_DIGITS = { traceId: 32, spanId: 16, parentSpanId: 16 }

const mapValues = (tree, map) => JSON.parse(JSON.stringify(tree), map)

/** Through the official protobuf definitions to bytes and back. Ids are hex in OTLP's JSON, not base64. */
export function throughProtobuf(signal, json) {
  const recodeIds = (tree, from, to) =>
    mapValues(tree, (key, value) =>
      Object.hasOwn(ID_DIGITS, key) ? Buffer.from(value, from).toString(to) : value,
    )
  const type = MESSAGES[signal]
  const message = type.fromObject(recodeIds(json, 'hex', 'base64'))
  expect(type.verify(message)).toBeNull()
  const decoded = type.toObject(type.decode(type.encode(message).finish()), { longs: String, bytes: String })
  return recodeIds(decoded, 'base64', 'hex')
}

/**
 * The decoder is lenient: it skips unknown keys and converts wrong types. So the trip must change nothing,
 * which refuses those as well as enum names, 64-bit numbers that are not strings, and broken text.
 */
export function decodeStrictly(signal, text) {
  const json = JSON.parse(text, (key, value) => {
    if (Object.hasOwn(ID_DIGITS, key)) expect(value).toMatch(new RegExp(`^[0-9a-f]{${ID_DIGITS[key]}}$`))
    return value
  })
  const withoutEmptyLists = mapValues(json, (_, value) =>
    Array.isArray(value) && !value.length ? undefined : value,
  )
  expect(throughProtobuf(signal, json)).toEqual(withoutEmptyLists)
  return json
}
