export type { ByUse } from '../base/by-use.js'
export type { AggregationOptions } from '../metrics/aggregator.js'
export { type MetricsConfig, parseMetricRules } from '../metrics/config.js'
export { type ConsoleListener, consoleListener } from '../metrics/console-listener.js'
export { defineMetrics, type MetricDefinitions } from '../metrics/definitions.js'
export { createMeterFactory, type MeterFactory, type MeterFactoryOptions } from '../metrics/factory.js'
export type {
  Counter,
  Gauge,
  Histogram,
  Instrument,
  InstrumentKind,
  InstrumentOptions,
  Measure,
  MeterInfo,
  ObservableOptions,
} from '../metrics/instrument-types.js'
export type { MetricListener } from '../metrics/listener.js'
export type { Meter, MeterOptions } from '../metrics/meter.js'
export { type PrometheusListener, prometheusListener } from '../metrics/prometheus-listener.js'
export { globalMeter } from '../metrics/registry.js'
export type { MetricRule } from '../metrics/rules.js'
export {
  type TagArguments,
  type TagDefinition,
  type TagSchema,
  type TagSet,
  type TagValue,
  type TagValues,
  tag,
} from '../metrics/tags.js'
export { metricsExporter } from '../plugins/metrics-exporter.js'
export { requestMetrics } from '../plugins/request-metrics.js'
