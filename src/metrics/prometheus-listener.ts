import { type AggregationOptions, type Aggregator, createAggregator, type Stream } from './aggregator.js'
import { createDistribution, type Distribution, mergeDistribution } from './histogram.js'
import { aggregationOf, isObservable } from './instrument.js'
import type { MetricListener } from './listener.js'
import {
  exponentsOf,
  headerLines,
  histogramLines,
  type Labels,
  labelText,
  namesUsedBy,
  PROMETHEUS_CONTENT_TYPE,
  type PrometheusType,
  prometheusName,
  sampleLine,
} from './prometheus-text.js'

/** The listener of `prometheusListener`. */
export interface PrometheusListener extends MetricListener {
  /** Polls the observables, and returns the totals so far in the text exposition format. */
  text(): string
  /** The `Content-Type` to serve the text with. */
  readonly contentType: string
}

/** Instruments of several meters, and several sets of tags, can come to the same name and labels. */
interface Family {
  type: PrometheusType
  help: string | undefined
  samples: Map<string, { labels: Labels; data: Distribution }>
}

/** Keeps running totals for Prometheus to scrape. Rules call it `Prometheus`. */
export function prometheusListener(options: AggregationOptions = {}): PrometheusListener {
  const { listener, points, poll } = createAggregator({ ...options, name: options.name ?? 'Prometheus' })
  // The totals of an instrument that is turned off are kept, so that they go on when it is turned on again.
  // A global meter's instrument can be on in several factories.
  const timesOn = new WeakMap<Stream, number>()
  const count = (stream: Stream, step: number) => void timesOn.set(stream, (timesOn.get(stream) ?? 0) + step)
  return {
    ...listener,
    contentType: PROMETHEUS_CONTENT_TYPE,
    published: (instrument) => count(instrument, 1),
    completed: (instrument) => count(instrument, -1),
    text() {
      // An observable shows what it reports now, so a series that it no longer reports ends.
      for (const stream of points.keys()) if (isObservable(stream.kind)) points.delete(stream)
      poll()
      const shown = new Map([...points].filter(([stream]) => timesOn.get(stream) !== 0))
      return [...familiesOf(shown)].map(([name, family]) => familyLines(name, family)).join('')
    },
  }
}

function familiesOf(points: Aggregator['points']): Map<string, Family> {
  const families = new Map<string, Family>()
  const taken = new Set<string>()
  for (const [stream, table] of points) {
    const aggregation = aggregationOf(stream.kind)
    const type = aggregation === 'upDownCounter' ? 'gauge' : aggregation
    let name = prometheusName(stream.name, type, stream.unit)
    while (families.get(name)?.type !== type && namesUsedBy(name, type).some((used) => taken.has(used))) {
      name = `other_${name}`
    }
    for (const used of namesUsedBy(name, type)) taken.add(used)
    const family: Family = families.get(name) ?? { type, help: stream.description, samples: new Map() }
    families.set(name, family)
    for (const { tags, data } of table.values()) {
      const labels = { ...tags, otel_scope_name: stream.meter.name, otel_scope_version: stream.meter.version }
      const key = labelText(labels)
      const sample = family.samples.get(key) ?? { labels, data: createDistribution() }
      family.samples.set(key, sample)
      if (aggregation === 'histogram') mergeDistribution(sample.data, data)
      else sample.data.value = data.value + (aggregation === 'gauge' ? 0 : sample.data.value)
    }
  }
  return families
}

function familyLines(name: string, { type, help, samples }: Family): string {
  const exponents = exponentsOf([...samples.values()].map(({ data }) => data))
  const lines = [...samples.values()].map(({ labels, data }) =>
    type === 'histogram'
      ? histogramLines(name, labels, data, exponents)
      : sampleLine(name, labels, data.value),
  )
  return headerLines(name, type, help) + lines.join('')
}
