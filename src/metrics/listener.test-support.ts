import { onTestFinished } from 'vitest'
import { createMeterFactory } from './factory.js'

/** A listener that notes all it is told. */
export function spyListener(overrides = {}) {
  const events = []
  return {
    events,
    measurements: () => events.filter(([event]) => event === 'measured').map((event) => event.slice(2)),
    published: ({ name }) => void events.push(['published', name]),
    measured: (value, tags, { name }) => events.push(['measured', name, value, tags]),
    completed: ({ name }) => events.push(['completed', name]),
    ...overrides,
  }
}

/** A factory that is disposed when the test ends. */
export function testFactory(options = {}) {
  const factory = createMeterFactory(options)
  onTestFinished(factory.dispose)
  return factory
}
