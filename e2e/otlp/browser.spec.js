import { htmlPage, scriptTag } from '../support/site.js'
import { CANARY, expect, test } from './receiver.js'

const APP_TRACEPARENT = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01'

async function open(page, { app, receiver }) {
  const url = app.serve(`/shop/${CANARY}`, htmlPage(scriptTag({}, '/phasewire.full.js')))
  await page.goto(`${url}?q=${CANARY}#${CANARY}`)
  await page.evaluate((endpoint) => {
    const exporter = Phasewire.metricsExporter()
    window.meters = Phasewire.createMeterFactory({ listeners: [exporter] })
    window.telemetry = Phasewire.start({
      service: 'shop',
      endpoint,
      worker: '/phasewire-sw.js',
      routes: ['/api/users/{id}'],
      pages: ['/shop/{name}'],
      encoding: Phasewire.otlp(),
      plugins: [
        exporter,
        Phasewire.requestMetrics(meters),
        Phasewire.tracePropagation({ dependencies: ['self'] }),
      ],
    })
    window.sendXhr = (url, headers = {}, xhr = new XMLHttpRequest()) =>
      new Promise((resolve) => {
        xhr.open('GET', url)
        for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value)
        xhr.onloadend = () => resolve(xhr)
        xhr.send()
      })
  }, receiver.url)
}

test('spans, metrics and vitals go through the service worker, with phases and no canary', async ({
  page,
  app,
  receiver,
}) => {
  const senders = []
  page.context().on('request', (request) => {
    if (request.url().startsWith(receiver.url)) senders.push(request.serviceWorker() ? 'worker' : 'page')
  })
  await open(page, { app, receiver })
  await page.evaluate(async (canary) => {
    await (await fetch(`/api/users/${canary}?q=${canary}`)).text()
    await sendXhr(`/api/${canary}`)
    meters
      .meter('shop')
      .counter('orders', { tags: { region: ['eu'] } })
      .add(1, { region: canary, email: canary })
    await telemetry.flush()
  }, CANARY)
  await expect.poll(() => receiver.spans()).toHaveLength(2)
  await expect.poll(() => receiver.points('orders')).toMatchObject([{ attributes: { region: '_OTHER' } }])
  const ttfb = () =>
    receiver.events().find(({ attributes }) => attributes['browser.web_vital.name'] === 'ttfb')
  await expect.poll(ttfb).toMatchObject({ eventName: 'browser.web_vital' })

  expect(receiver.spans().find(({ name }) => name === 'GET /api/users/{id}').attributes).toMatchObject({
    'network.protocol.version': '1.1',
    'phasewire.page': '/shop/{name}',
    'phasewire.phase.wait_ms': expect.any(Number),
  })
  await expect.poll(() => receiver.points('http.client.request.phase.duration')).not.toEqual([])
  expect(senders).toContain('worker')
  expect(JSON.stringify(receiver.uploads)).not.toContain(CANARY)
})

test('what a closed page left in the outbox during an outage arrives once, with its ids', async ({
  context,
  app,
  receiver,
}) => {
  receiver.reply = () => ({ status: 503 })
  const first = await context.newPage()
  await open(first, { app, receiver })
  await first.evaluate(async () => {
    await (await fetch('/api/users/1')).text()
    meters.meter('shop').counter('orders').add(3)
    await telemetry.flush()
  })
  await expect.poll(() => receiver.uploads).not.toEqual([])
  await first.close()

  receiver.reply = () => ({ status: 200 })
  const second = await context.newPage()
  await open(second, { app, receiver })
  await expect.poll(() => receiver.points('orders')).not.toEqual([])
  await expect.poll(() => receiver.spans()).not.toEqual([])
  await second.evaluate(() => telemetry.flush())
  const [, traceId, spanId] = app.calls()[0].headers.traceparent.split('-')
  expect(receiver.spans()).toMatchObject([{ traceId, spanId }])
  expect(receiver.points('orders')).toMatchObject([{ asDouble: 3 }])
})

test('the worker follows the statuses and partial success of OTLP', async ({ page, app, receiver }) => {
  const replies = [{ status: 500 }, { status: 200, body: { partialSuccess: { rejectedSpans: 1 } } }]
  receiver.reply = (signal) => (signal === 'traces' && replies.shift()) || { status: 200 }
  await open(page, { app, receiver })
  for (const id of [1, 2, 3]) {
    await page.evaluate((id) => sendXhr(`/api/users/${id}`).then(telemetry.flush), id)
    await expect.poll(() => receiver.uploads.filter(({ signal }) => signal === 'traces')).toHaveLength(id)
  }
  await expect
    .poll(() => page.evaluate(() => telemetry.flush().then(telemetry.stats)))
    .toMatchObject({ queued: 0, dropped: { rejected: 2 } })
  expect(receiver.points('phasewire.records.dropped').reduce((sum, { asDouble }) => sum + asDouble, 0)).toBe(
    2,
  )
  expect(receiver.uploads.filter(({ signal }) => signal === 'traces')).toHaveLength(3)
})

test("propagation keeps a Request's referrer, an XHR's own header, and other origins free of preflights", async ({
  page,
  app,
  receiver,
}) => {
  await open(page, { app, receiver })
  await page.evaluate(async (traceparent) => {
    await fetch(new Request('/api/users/1', { referrerPolicy: 'no-referrer' }))
    await fetch(new Request('/api/users/2', { referrer: '/chosen' }))
    const xhr = await sendXhr('/api/users/3', { TraceParent: traceparent })
    await sendXhr('/api/users/4', {}, xhr)
    await fetch(`http://localhost:${location.port}/api/users/5?cors`)
  }, APP_TRACEPARENT)
  const ours = expect.stringMatching(/^00-(?!0af765)[\da-f]{32}-[\da-f]{16}-01$/)
  expect(app.calls().map(({ headers }) => headers.traceparent)).toEqual([
    ours,
    ours,
    APP_TRACEPARENT,
    ours,
    undefined,
  ])
  expect(
    app
      .calls()
      .slice(0, 2)
      .map(({ headers }) => headers.referer),
  ).toEqual([undefined, `${app.url}/chosen`])
})
