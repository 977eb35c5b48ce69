import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

const EXIT_TIMEOUT_MS = 20_000

/** Starts a program in a process group of its own, so that its helpers end with it. */
export function startProgram(path, args, options) {
  const child = spawn(path, args, { stdio: 'ignore', detached: true, ...options })
  const exited = once(child, 'exit')
  const kill = () => {
    process.off('exit', kill)
    try {
      process.kill(-child.pid, 'SIGKILL')
    } catch {
      // The whole group has ended by itself.
    }
    return exited
  }
  process.on('exit', kill)
  return {
    child,
    kill,
    /** For a program that has been asked to quit. */
    ended: () => poll(() => !isAnyRunning(child.pid), `${path} to end`, EXIT_TIMEOUT_MS).then(kill, kill),
  }
}

/** Helpers may still be writing the profile after the main process has gone. */
function isAnyRunning(group) {
  try {
    return process.kill(-group, 0)
  } catch {
    return false
  }
}

/** A proxy that refuses everything. Browsers send it all but loopback traffic. */
export async function startRefusingProxy() {
  const server = createServer((socket) => socket.destroy()).unref()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

/** For what gives no event: repeats `attempt` until it resolves to something truthy. */
export async function poll(attempt, what, timeoutMs = 60_000) {
  let cause
  for (const until = Date.now() + timeoutMs; Date.now() < until; await sleep(25)) {
    try {
      const result = await attempt()
      if (result) return result
    } catch (error) {
      cause = error
    }
  }
  throw new Error(`Gave up waiting for ${what}`, { cause })
}
