import assert from 'node:assert/strict'
import { parseRoute } from 'phasewire'
import { checkCases, optionsOf, readData } from './support/cases.js'

/** .NET has no leading slash, leaves braces and stars out of a parameter's text, and gives offsets. */
function asDotnetSegments(segments) {
  let end = 0
  return segments
    .map((segment, index) => (index ? segment : { text: segment.text.slice(1) }))
    .filter(({ text }) => text)
    .map(({ text, name = '', default: fallback = '', catchAll = false }) => {
      const start = end
      end += text.length
      const isParam = name !== ''
      return {
        text: isParam ? text.replace(/^\{\**|\}$/g, '') : text,
        isParam,
        name,
        default: fallback,
        start,
        end,
        catchAll,
      }
    })
}

function checkParse({ template, expected }) {
  if (expected.error) {
    assert.equal(expected.error, 'catch-all-not-last')
    const afterCatchAll = template.indexOf('}', template.indexOf('{*')) + 1
    return assert.throws(() => parseRoute(template), new RegExp(`position ${afterCatchAll}\\b`))
  }
  const segments = asDotnetSegments(parseRoute(template).segments)
  if (expected.segments) assert.deepEqual(segments, expected.segments)
  else assert.equal(segments.filter(({ isParam }) => isParam).length, expected.parameterCount)
}

export default async (dataDir) =>
  checkCases('route extract and parse', readData(dataDir, 'route-extract.json').cases, (vector) => {
    if (vector.kind === 'parse') return checkParse(vector)
    assert.deepEqual(parseRoute(vector.template).extract(vector.path, optionsOf(vector)), vector.expected)
  })
