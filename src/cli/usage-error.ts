/** The command line itself is wrong. The command exits with 2. */
export class UsageError extends Error {}
