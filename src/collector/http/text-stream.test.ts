import { expect, test } from 'vitest'
import { textStream } from './text-stream.js'

test('gives the whole text, and takes little more than has been read', async () => {
  const lines = Array.from({ length: 1000 }, (_, n) => `${'é'.repeat(1000)}${n}\n`)
  expect(await new Response(textStream(lines.values())).text()).toBe(lines.join(''))

  const pieces = lines.values()
  const reader = textStream(pieces).getReader()
  await reader.read()
  await reader.cancel()
  expect([...pieces].length).toBeGreaterThan(800)
})
