export type { Budget } from '../testing/playwright/budget.js'
export { expect } from '../testing/playwright/expect.js'
export type { TelemetryFixture } from '../testing/playwright/telemetry-fixture.js'
export { type TelemetryFixtures, test } from '../testing/playwright/test.js'
