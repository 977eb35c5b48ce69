export type { ByUse } from '../base/by-use.js'
export type { TagsInput } from '../base/tags-input.js'
export { instrumentFetch } from '../core/create-telemetry.js'
export type { LiveOptions, TelemetryOptions } from '../core/options.js'
export type { Call, Encoding, Enricher, Plugin, RequestOptions, SentRequest } from '../core/plugin.js'
export type { LogOptions, Telemetry } from '../core/telemetry.js'
export type { Stats } from '../delivery/batcher.js'
export { debugHints } from '../plugins/debug.js'
export { type GraphqlOptions, graphqlOperations } from '../plugins/graphql.js'
export { headersOf } from '../plugins/headers.js'
export { type RequestLogEntry, type RequestLogOptions, requestLog } from '../plugins/request-log.js'
export { withRequestOptions } from '../plugins/request-options.js'
export { createResolver } from '../portable/create-resolver.js'
export { createTelemetry } from '../portable/create-telemetry.js'
export { registerSanitizer, SafeError, sanitizeError, showUnsafeValues } from '../portable/safe-error.js'
export { safeUrl, type UrlBuilder } from '../portable/safe-url.js'
export {
  parseRoute,
  type Route,
  type RouteOptions,
  type RouteValue,
  type Segment,
} from '../routes/parse-route.js'
export type { Redactor } from '../routes/redaction.js'
export type { Dependency, Resolution, Resolver } from '../routes/resolver.js'
export type { RouteDeclaration } from '../routes/table.js'
export type { SafeArgument, SafeValue } from '../safe/parameters.js'
export { type MessageBuilder, type SafeMessage, safeMessage } from '../safe/safe-message.js'
export type { SafeUrl } from '../safe/safe-url.js'
export type {
  LogRecord,
  MetricRecord,
  Phases,
  RequestRecord,
  Tags,
  TelemetryRecord,
  VitalRecord,
} from '../wire/records.js'
