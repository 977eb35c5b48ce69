import { build } from 'esbuild'
import { projectRoot } from '../../scripts/install.js'

/** The code that a module with these imports ships, before any minifier. */
export async function treeShaken(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: projectRoot },
    bundle: true,
    write: false,
    format: 'esm',
    logLevel: 'error',
  })
  return outputFiles[0].text
}
