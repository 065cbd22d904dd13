/** Says why a handler cannot be taken out of its place, and what would help. The route is then left as it is. */
export class CannotMove extends Error {}

/** Says why a handler cannot be rewritten to return its answer. It is then kept inside `this.express()`. */
export class CannotRewrite extends Error {}

/** Stops the whole command before anything is written. Its message says what to do. */
export class MoveError extends Error {}
