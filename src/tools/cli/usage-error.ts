/** A mistake of the person at the keyboard. Its message says what to do, and needs no stack. */
export class UsageError extends Error {}
