/** A busy page may starve timers, and the steps hold the app's arguments and responses. */
const MAX_STEPS = 400

/**
 * Work put off until the next sweep. Between two calls the processor forgets our code, so the steps of many
 * calls cost far less in one run than each in its own call's task.
 */
export interface Backlog {
  /** Steps always run in order, so an urgent one takes the earlier ones along. */
  add(step: () => void, isUrgent?: unknown): void
  catchUp(): void
}

export function createBacklog(): Backlog {
  const steps: (() => void)[] = []
  const catchUp = () => {
    // One at a time, since a hook may make a call, and Firefox may stop a script at any point.
    while (steps.length) steps.shift()?.()
  }
  return {
    catchUp,
    add(step, isUrgent) {
      if (steps.push(step) >= MAX_STEPS || isUrgent) catchUp()
    },
  }
}
