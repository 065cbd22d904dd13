import { inspect } from 'node:util';
import { isNativeError } from 'node:util/types';

/** A mistake in how the library is used. Its `code` is stable across releases; its message is not. */
export class PikoError extends Error {
  override name = 'PikoError';

  constructor(
    /** Such as `E_UNKNOWN_ACTION`. The message starts with it. */
    readonly code: string,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(`${code}: ${message}`, options);
  }
}

/** The last sentence of an error about a wrong name. */
export function didYouMean(wrong: string, known: Iterable<string>): string {
  // Required here, because the module allocates 256 KB and only an error message needs it.
  const { closest } = require('fastest-levenshtein') as typeof import('fastest-levenshtein');
  const names = [...known];
  return names.length > 0 ? ` Did you mean "${closest(wrong, names)}"?` : '';
}

/** An error about a name that is not among those `known`. */
export function wrongName(code: string, problem: string, name: string, known: Iterable<string>): PikoError {
  return new PikoError(code, `${problem}.${didYouMean(name, known)}`);
}

/** Refuses the first of `names` that is not known. */
export function checkNames(
  code: string,
  names: readonly string[],
  known: readonly string[],
  problem: (name: string) => string,
): void {
  const wrong = names.find((name) => !known.includes(name));
  if (wrong !== undefined) throw wrongName(code, problem(wrong), wrong, known);
}

export function checkOptions(owner: string, options: object, known: readonly string[]): void {
  checkNames('E_UNKNOWN_OPTION', Object.keys(options), known, (name) => `${owner} has no option "${name}"`);
}

export function invalidOption(name: string, expected: string, value: unknown): PikoError {
  return new PikoError('E_INVALID_OPTION', `${name} must be ${expected}, but is ${describe(value)}.`);
}

/** A short rendering of any value, for a message. */
export function describe(value: unknown): string {
  const text = inspect(value, { depth: 0, maxStringLength: 80, maxArrayLength: 5, breakLength: Infinity });
  return text.length > 160 ? inspect(value, { depth: -1 }).slice(0, 160) : text;
}

/**
 * Wraps a thrown value that is not an `Error`. Express would read `next(undefined)` and `next('route')` as "carry on".
 */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error || isNativeError(thrown)) return thrown;
  return new PikoError('E_NON_ERROR_THROWN', `${describe(thrown)} was thrown. Throw an Error instead.`, {
    cause: thrown,
  });
}
