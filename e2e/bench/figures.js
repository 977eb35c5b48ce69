import { spreadOf } from './spread.js'

const median = (values) => spreadOf(values).median

/** Three significant digits, but a whole number keeps all of its own. */
export const formatNumber = (value) =>
  Number.isNaN(value)
    ? 'not measured'
    : value.toLocaleString(
        'en',
        Math.abs(value) < 1000 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 },
      )

/** Takes samples, or a `{ median, min, max }`. */
export function formatSpread(samples) {
  const spread = Array.isArray(samples) ? spreadOf(samples) : samples
  const [middle, min, max] = [spread.median, spread.min, spread.max].map(formatNumber)
  return min === max ? middle : `${middle} (${min} to ${max})`
}

export const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

/**
 * Measures every side once a round, and starts each round with the next side, so that drift falls on all.
 * Resolves to each side's samples, in the order of `sides`.
 */
export async function interleave(sides, rounds, measure) {
  const samples = sides.map(() => [])
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < sides.length; turn++) {
      const index = (round + turn) % sides.length
      samples[index].push(await measure(sides[index]))
    }
  }
  return samples
}

/** Round by round. */
export const ratios = (ours, theirs) => ours.map((value, round) => value / theirs[round])

/** Phasewire's samples, which come first, against those of the peer with the lowest median. */
export function againstBestPeer(sdks, [ours, ...others]) {
  const best = others.reduce((lowest, samples) => (median(samples) < median(lowest) ? samples : lowest))
  return {
    peer: sdks[others.indexOf(best) + 1].name,
    samples: ratios(ours, best),
    isNoise: median(ours) <= 0 || best.some((ms) => ms <= 0),
  }
}

/** A target is an upper limit, unless its aim lies above what it must reach. */
export function targetTable(targets) {
  const rows = targets.map(({ measure, samples, mustReach, aim, isNoise }) => {
    const value = Array.isArray(samples) ? median(samples) : samples.median
    const reaches = (limit) => (aim > mustReach ? value >= limit : value <= limit)
    const verdict = reaches(aim) ? 'aim met' : reaches(mustReach) ? 'met' : 'missed'
    return [
      measure,
      formatSpread(samples),
      formatNumber(mustReach),
      formatNumber(aim),
      isNoise ? 'in doubt: within the noise of the control' : verdict,
    ]
  })
  return table(['Measure', 'Measured', 'Must reach', 'Aim', 'Result'], rows)
}
