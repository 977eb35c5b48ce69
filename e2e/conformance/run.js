import { readdirSync, statSync } from 'node:fs'
import { resolve } from 'node:path'

const MAX_FAILURES_SHOWN = 20

const [argument] = process.argv.slice(2)
// npm runs a script in the project's root, and says here where the command was typed.
const dataDir = argument && resolve(process.env.INIT_CWD ?? '.', argument)
if (!dataDir || !statSync(dataDir, { throwIfNoEntry: false })?.isDirectory()) {
  console.error(`${dataDir ? `${dataDir} is not a folder. ` : ''}Usage: npm run conformance -- DIR`)
  process.exit(2)
}

async function runSuite(file) {
  try {
    const { default: suite } = await import(`./${file}`)
    const result = await suite(dataDir)
    return result.passed || result.failures.length ? result : { ...result, failures: ['checked nothing'] }
  } catch (error) {
    return { name: file, passed: 0, failures: [`could not run: ${error.message}`] }
  }
}

const files = readdirSync(new URL('.', import.meta.url)).filter(
  (file) => /^[\w-]+\.js$/.test(file) && file !== 'run.js',
)
const total = { passed: 0, failed: 0 }
for (const file of files.sort()) {
  const { name, passed, failures } = await runSuite(file)
  console.log(`${failures.length ? 'FAIL' : 'ok  '} ${name}: ${passed} of ${passed + failures.length}`)
  for (const failure of failures.slice(0, MAX_FAILURES_SHOWN)) console.log(`       ${failure}`)
  total.passed += passed
  total.failed += failures.length
}
console.log(`conformance: ${total.passed} passed, ${total.failed} failed`)
process.exitCode = total.failed ? 1 : 0
