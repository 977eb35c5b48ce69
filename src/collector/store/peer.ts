import { readFileSync } from 'node:fs'
import { packageFile } from '../package-file.js'

/** Loads an optional peer package, or says how to install it. */
export async function loadPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load()
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error
    const range = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')).peerDependencies[name]
    throw new Error(`the collector needs ${name}. Install it with:\n\n  npm install "${name}@${range}"\n`)
  }
}
