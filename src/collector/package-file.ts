import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

/** The build may put this code in any chunk, so files are found from the package's root. */
export function packageFile(path: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('phasewire/package.json')), path)
}
