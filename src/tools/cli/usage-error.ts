/** A mistake in how the command was used. Its message says what to do, and needs no stack. */
export class UsageError extends Error {}
