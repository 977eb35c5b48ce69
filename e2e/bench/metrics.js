import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { createMeterFactory, metricsExporter } from 'phasewire/metrics'
import { testPackages } from '../support/programs.js'

const REGIONS = ['eu', 'us', 'asia', 'africa']
const PLANS = ['free', 'pro', 'team']
const STATUSES = [200, 201, 404, 500, 503]
/** The bounds that OpenTelemetry advises for request durations. */
const BOUNDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10]
const SECONDS = Array.from({ length: 1024 }, (_, index) => 0.002 * 1.008 ** ((index * 389) % 1024))
const WARM_UP_ROUNDS = 3

/** A new object at every call, as in an app. The three lengths share no factor, so all 60 series are used. */
const tagsFor = (call) => ({ region: REGIONS[call % 4], plan: PLANS[call % 3], status: STATUSES[call % 5] })

function phasewireLoops() {
  const meter = createMeterFactory({ listeners: [metricsExporter()] }).meter('bench')
  const tags = { region: REGIONS, plan: String, status: Number }
  // An app has instruments with other tags too, which keeps the engine from specialising in these.
  for (let other = 0; other < 10; other++) {
    const counter = meter.counter(`other${other}`, { tags: { [`tag${other}`]: String } })
    for (let call = 0; call < 1000; call++) counter.add(1, { [`tag${other}`]: PLANS[call % 3] })
  }
  const counter = meter.counter('orders', { tags })
  const histogram = meter.histogram('duration', { tags })
  if (!counter.enabled || !histogram.enabled) throw new Error('the exporter is not listening')
  return {
    counter(calls) {
      for (let call = 0; call < calls; call++) counter.add(1, tagsFor(call))
    },
    histogram(calls) {
      for (let call = 0; call < calls; call++) histogram.record(SECONDS[call & 1023], tagsFor(call))
    },
  }
}

function promClientLoops() {
  const { Counter, Histogram } = createRequire(`${testPackages('prom-client')}/`)('prom-client')
  for (let other = 0; other < 10; other++) {
    const counter = new Counter({
      name: `other${other}`,
      help: '-',
      labelNames: [`tag${other}`],
      registers: [],
    })
    for (let call = 0; call < 1000; call++) counter.inc({ [`tag${other}`]: PLANS[call % 3] }, 1)
  }
  const shared = { help: '-', labelNames: ['region', 'plan', 'status'], registers: [] }
  const counter = new Counter({ name: 'orders', ...shared })
  const histogram = new Histogram({ name: 'duration', buckets: BOUNDS, ...shared })
  return {
    counter(calls) {
      for (let call = 0; call < calls; call++) counter.inc(tagsFor(call), 1)
    },
    histogram(calls) {
      for (let call = 0; call < calls; call++) histogram.observe(tagsFor(call), SECONDS[call & 1023])
    },
  }
}

/** Processor time, so that waiting for a core on a busy machine does not count. */
function nanosecondsPerCall(loop, calls) {
  const before = process.cpuUsage()
  loop(calls)
  const { user, system } = process.cpuUsage(before)
  return ((user + system) * 1000) / calls
}

function spreadOf(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return { median: sorted[sorted.length >> 1], min: sorted[0], max: sorted.at(-1) }
}

/** For a counter and a histogram: nanoseconds a call on each side, and how many times as fast Phasewire is. */
export default async function benchMetrics({ rounds = 11, calls = 300_000 } = {}) {
  const sides = Object.entries({ phasewireNs: phasewireLoops(), promClientNs: promClientLoops() })
  const samples = { counter: [], histogram: [] }
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    sides.reverse()
    for (const [kind, list] of Object.entries(samples)) {
      const times = sides.map(([side, loops]) => [side, nanosecondsPerCall(loops[kind], calls)])
      if (round >= 0) list.push(Object.fromEntries(times))
    }
  }
  const summarise = (list) => ({
    phasewireNs: spreadOf(list.map((sample) => sample.phasewireNs)),
    promClientNs: spreadOf(list.map((sample) => sample.promClientNs)),
    timesAsFast: spreadOf(list.map((sample) => sample.promClientNs / sample.phasewireNs)),
  })
  return { counter: summarise(samples.counter), histogram: summarise(samples.histogram) }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [kind, { phasewireNs, promClientNs, timesAsFast }] of Object.entries(await benchMetrics())) {
    const [median, min, max] = Object.values(timesAsFast).map((ratio) => ratio.toFixed(1))
    console.log(
      `${kind}: ${phasewireNs.median.toFixed(0)} ns a call, prom-client ${promClientNs.median.toFixed(0)} ns; ` +
        `${median} times as fast (${min} to ${max})`,
    )
  }
}
