export { startCollector, type TestCollector } from '../testing/collector.js'
export { decodeBatch } from '../testing/decode-batch.js'
export {
  type Measurement,
  type MetricRecorder,
  type MetricTarget,
  recordMetric,
} from '../testing/record-metric.js'
