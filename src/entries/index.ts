export type { Call, Enricher, Plugin, RequestOptions, SentRequest } from '../core/plugin.js'
