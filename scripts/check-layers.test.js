import { expect, test } from 'vitest'
import { findViolations } from './check-layers.js'

test('accepts imports from the same folder and from rows above', () => {
  const sources = { 'src/core/a.ts': "import { b } from './b.js'\nimport type { C } from '../wire/c.js'" }
  expect(findViolations(sources)).toEqual([])
})

test.each([
  ['a lower row', { 'src/wire/a.ts': "import {\n  b,\n} from '../core/b.js'" }, /may not import/],
  ['the same row', { 'src/edge/a.ts': "export { b } from '../node/b.js'" }, /may not import/],
  ['Node in the core', { 'src/core/a.ts': "await import('node:fs')" }, /may not import node:fs/],
  ['source in the demo', { 'demo/a.js': "import '../src/core/b.js'" }, /built package/],
  ['a cycle', { 'src/core/a.ts': "import './b.js'", 'src/core/b.ts': "import './a.js'" }, /cycle/],
])('refuses %s', (_, sources, message) => {
  expect(findViolations(sources)).toEqual([expect.stringMatching(message)])
})
