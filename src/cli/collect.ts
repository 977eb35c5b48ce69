import { serveCollector } from '../collector/server.js'
import { COLLECT_HELP, readSettings } from './collect-flags.js'

export async function run(args: string[]): Promise<number> {
  const settings = readSettings(args, process.env)
  if (!settings) {
    console.log(COLLECT_HELP)
    return 0
  }
  const collector = await serveCollector(settings)
  // The handlers stay, since a wrapper such as npm passes on a signal that the terminal has sent already.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve))
  console.log(`Phasewire collector and dashboard: ${collector.url}`)
  await signalled
  await collector.close()
  return 0
}
