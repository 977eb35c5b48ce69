import type { Span } from './grid.js'
import { asIndex, at, zeros } from './statistics.js'

/** For each step of a grid, a number of calls and the sum of a measure over them. */
export class Series {
  constructor(
    readonly steps: number,
    readonly counts = zeros(steps),
    readonly sums = zeros(steps),
  ) {}

  add(step: number, count: number, sum: number): void {
    this.counts[asIndex(step)] = at(this.counts, step) + count
    this.sums[asIndex(step)] = at(this.sums, step) + sum
  }

  /** Over these spans of steps, or else over all. The mean of no calls is NaN. */
  total(spans: Span[] = [{ from: 0, to: this.steps }]): { count: number; sum: number; mean: number } {
    let count = 0
    let sum = 0
    for (const { from, to } of spans) {
      count += sumBetween(this.counts, asIndex(from), asIndex(to))
      sum += sumBetween(this.sums, asIndex(from), asIndex(to))
    }
    return { count, sum, mean: sum / count }
  }

  /** The steps that have calls. */
  filledSteps(): Float64Array {
    const steps = zeros(this.steps)
    let length = 0
    for (let step = 0; step < this.steps; step++) if (at(this.counts, step) > 0) steps[length++] = step
    return steps.subarray(0, length)
  }
}

function sumBetween(cells: Float64Array, from: number, to: number): number {
  let sum = 0
  for (let index = from; index < to; index++) sum += cells[index] as number
  return sum
}

/** Adds `cells`, each times `factor`, to `target`. */
export function addCells(target: Float64Array, cells: Float64Array, factor = 1): void {
  for (let index = 0; index < cells.length; index++)
    target[index] = (target[index] as number) + factor * (cells[index] as number)
}

/** Several routes as one. Each counts by its distance from its own mean, so that their mix changes nothing. */
export function pool(parts: Series[], steps: number): Series {
  const pooled = new Series(steps)
  for (const part of parts) {
    addCells(pooled.counts, part.counts)
    addCells(pooled.sums, part.sums)
    addCells(pooled.sums, part.counts, -part.total().mean || 0)
  }
  return pooled
}
