import { expect, test, vi } from 'vitest'
import { HOUR_MS } from '../limits.js'
import { sweep } from '../roll-ups/sweep.js'
import { queryFindings } from './findings.js'
import { timeAt, trafficOf } from './traffic.test-support.js'

// Each test stores some 15,000 calls, and one searches them nine times.
vi.setConfig({ testTimeout: 120_000 })

const findingsOf = async (traffic) => (await queryFindings((await trafficOf(traffic))())).findings
const isDuring = ({ hour }, from, to) => hour >= from && hour < to
const near = (hour, hours = 0.25) =>
  expect.toSatisfy((time) => Math.abs(time - timeAt(hour)) <= hours * HOUR_MS)

/** Each of these that a test does not name must be absent. */
const ABSENT = { route: undefined, to: undefined, release: undefined, phase: undefined, segment: undefined }

function expectOnly(findings, fields) {
  expect(findings.map(({ series: _, ...facts }) => ({ ...ABSENT, ...facts }))).toMatchObject([
    { ...ABSENT, ...fields },
  ])
}

test('names the release that slowed a route, and filters choose among findings', async () => {
  const scope = await trafficOf({
    onCall(call, { release }) {
      if (call.route === '/b' && release >= 'r2') call.phases.waitMs += 120
    },
  })
  const { findings, routes } = await queryFindings(scope())
  expectOnly(findings, { kind: 'latency', route: '/b', phase: 'wait', release: 'r2', from: near(34) })
  expect(routes).toEqual({ seen: 6, judged: 6 })
  const [{ text, before, after, calls, series }] = findings
  expect(text).toMatch(
    /^GET \/b \(self\) in shop: waiting for the server has taken .* since release r2 .* calls\.$/,
  )
  expect(Math.abs(after - before - 120)).toBeLessThan(25)
  expect(Math.abs(calls - 38 * 40)).toBeLessThan(120)
  expect(series.points.at(-2).value).toBeGreaterThan(1.4 * series.points[1].value)

  const counts = []
  for (const filters of [
    { from: `${timeAt(70)}` },
    { route: '/b' },
    { release: 'r3' },
    { 'tag.region': 'near' },
  ])
    counts.push((await queryFindings(scope(filters))).findings.length)
  for (const filters of [{ to: `${timeAt(33)}` }, { route: '/a' }, { release: 'r1' }, { service: 'other' }])
    counts.push((await queryFindings(scope(filters))).findings.length)
  expect(counts).toEqual([1, 1, 1, 1, 0, 0, 0, 0])
})

test('a partner whose TLS slows for three hours is one finding, across routes and services', async () => {
  const findings = await findingsOf({
    viewsAnHour: 90,
    onView: (view, random) => Object.assign(view, { service: random() < 0.6 ? 'shop' : 'till' }),
    onCall(call, view) {
      if (call.dependency === 'payments' && call.phases.tlsMs && isDuring(view, 50, 53))
        call.phases.tlsMs *= 3
    },
  })
  const where = { dependency: 'payments', alsoIn: [expect.objectContaining({ dependency: 'payments' })] }
  expectOnly(findings, { kind: 'latency', ...where, phase: 'tls', from: near(50), to: near(53) })
})

test('a burst of timeouts is one finding of errors', async () => {
  const findings = await findingsOf({
    onCall(call, view, random) {
      if (call.dependency === 'self' && isDuring(view, 40.2, 40.7) && random() < 0.5)
        Object.assign(call, { outcome: 'timeout', durationMs: 10_000 })
    },
  })
  expectOnly(findings, { kind: 'errors', dependency: 'self', from: near(40.2, 0.1), to: near(40.7, 0.1) })
})

test('a slowdown of a tenth of the users is one finding, also where each call has a tag of its own', async () => {
  const findings = await findingsOf({
    onView: (view) => Object.assign(view.tags, { visit: view.hour }),
    onCall(call, view) {
      if (view.tags.plan === 'team' && view.hour >= 45) call.phases.waitMs += 200
    },
  })
  const segment = { name: 'tag.plan', value: 'team' }
  expectOnly(findings, { kind: 'latency', phase: 'wait', segment, from: near(45, 1) })
})

test.each([
  ['calls', (call) => Object.assign(call, { repeats: 5 })],
  [
    'bytes',
    (call) =>
      Object.assign(call, { bytes: call.bytes * 6 }) && Object.assign(call.phases, { downloadMs: 150 }),
  ],
  ['errors', (call) => Object.assign(call, { outcome: 'failure', durationMs: 5 })],
])('a release that multiplies %s is one finding, which the next release ends', async (kind, change) => {
  const findings = await findingsOf({
    onCall: (call, { release }) => call.route === '/a' && release === 'r2' && change(call),
  })
  expectOnly(findings, { kind, route: '/a', release: 'r2', from: near(34), to: near(58) })
})

test('a release that reaches only some users is blamed, and one that is rolled back has ended', async () => {
  const findings = await findingsOf({
    onView(view, random) {
      view.release = isDuring(view, 40, 52) && random() < 0.5 ? 'canary' : 'stable'
    },
    onCall(call, { release }) {
      if (call.route === '/a' && release === 'canary') call.phases.redirectMs = 250
    },
  })
  expectOnly(findings, {
    kind: 'latency',
    route: '/a',
    phase: 'redirect',
    release: 'canary',
    from: near(40),
    to: near(52, 1),
  })
})

test('two incidents that overlap on one route are two findings', async () => {
  const findings = await findingsOf({
    hours: 96,
    onCall(call, view) {
      if (call.route === '/a' && view.release >= 'r2') call.phases.waitMs += 150
      if (view.tags.region === 'far' && view.hour >= 70) call.phases.waitMs *= 2.5
    },
  })
  expect(findings.map(({ release, segment }) => release ?? segment?.value).sort()).toEqual(['far', 'r2'])
})

test('two segments whose slowdowns end together are two findings, each with all of its calls', async () => {
  const hit = { team: 0, far: 0 }
  const findings = await findingsOf({
    hours: 110,
    viewsAnHour: 70,
    onCall(call, view) {
      for (const [name, from] of Object.entries({ far: 52, team: 62 })) {
        if (!Object.values(view.tags).includes(name) || !isDuring(view, from, 100)) continue
        call.phases.waitMs *= name === 'team' ? 4 : 2
        hit[name]++
      }
    },
  })
  const shares = findings.map(({ segment, calls }) => [segment?.value, calls / hit[segment?.value]]).sort()
  expect(shares).toEqual([
    ['far', expect.closeTo(1, 1)],
    ['team', expect.closeTo(1, 1)],
  ])
})

test.each(
  Object.entries({
    'a crowd from far away': {
      onView: (view, random) =>
        isDuring(view, 34, 60) && random() < 0.7 && Object.assign(view.tags, { region: 'far' }),
    },
    'users from a place never seen before': {
      onView: (view, random) =>
        view.hour > 50 && random() < 0.5 && Object.assign(view.tags, { region: 'new' }),
      onCall: (call, { tags }) =>
        tags.region === 'new' && Object.assign(call.phases, { waitMs: call.phases.waitMs * 3 }),
    },
    'servers that are twice as slow every afternoon': {
      hours: 110,
      onCall: (call, { hour }) =>
        Object.assign(call.phases, {
          waitMs: call.phases.waitMs * 1.4 ** Math.sin((hour / 12 - 0.7) * Math.PI),
        }),
    },
    'one user who is offline, and one on a bad line': {
      onView: (view) =>
        (isDuring(view, 40, 40.02) || isDuring(view, 50, 50.02)) &&
        Object.assign(view, { routes: Array(60).fill('/a') }),
      onCall: (call, view) =>
        view.routes.length > 4 &&
        Object.assign(call, view.hour < 45 ? { outcome: 'error' } : { durationMs: 4000 }),
    },
    'a crowd on one page, in the middle of a release': {
      onView: (view) => isDuring(view, 44, 54) && view.routes.push('/c', '/c', '/c'),
    },
    'a release that is faster, and one that adds a route': {
      onView: (view) => view.release >= 'r3' && view.routes.push('/e'),
      onCall: (call, { release }) =>
        release >= 'r2' && Object.assign(call.phases, { waitMs: call.phases.waitMs / 2 }),
    },
  }),
)('finds nothing in %s', async (_, traffic) => {
  expect((await findingsOf(traffic)).map(({ text }) => text)).toEqual([])
})

test('says when there is too little data', async () => {
  const scope = await trafficOf({ hours: 4, viewsAnHour: 5 })
  expect(await queryFindings(scope())).toEqual({
    findings: [],
    routes: { seen: 6, judged: 0 },
    tooLittleData: true,
  })
})

test('roll-ups give the findings that the records give', async () => {
  const scope = await trafficOf({
    hours: 10 * 24,
    viewsAnHour: 12,
    onCall(call, { hour, tags }) {
      if (hour > 200 && tags.plan === 'team') call.phases.waitMs *= 4
      if (hour > 150 && hour < 152 && call.route === '/a') call.outcome = 'timeout'
    },
  })
  const exact = await queryFindings(scope({ approximate: 'false' }))
  expect(exact.findings.map(({ kind }) => kind).sort()).toEqual(['errors', 'latency'])
  const rolledUp = scope()
  await sweep({ store: rolledUp.store, storedBefore: Date.now() + 1 })
  expect([await queryFindings(rolledUp), rolledUp.isApproximate()]).toEqual([exact, true])
})
