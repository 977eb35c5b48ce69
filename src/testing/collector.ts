import type * as Server from '../collector/server.js'

/** As built. A bundler cannot follow a variable, so an app's tests can bundle the rest of `phasewire/testing`. */
const SERVER_MODULE = './collector-server.js'

/** A collector that runs inside the test's own process. */
export interface TestCollector {
  /** The base URL: the SDK's `endpoint`, and the root of the query API and the dashboard. */
  url: string
  /** Stops the collector and forgets its data. */
  close(): Promise<void>
}

/**
 * Starts a real collector on a free loopback port, with its data in memory.
 * It needs Node and the package `@duckdb/node-api`.
 */
export async function startCollector(): Promise<TestCollector> {
  // Loaded on demand, so that the rest of `phasewire/testing` works in any runtime.
  const { serveCollector } = (await import(/* @vite-ignore */ SERVER_MODULE)) as typeof Server
  return serveCollector({ port: 0 })
}
