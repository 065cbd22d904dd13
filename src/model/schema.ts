import { isDeepStrictEqual } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import { ownValue } from '../core/types';

type Result<T> = StandardSchemaV1.Result<T>;

export function keysOf({ path = [] }: StandardSchemaV1.Issue): string[] {
  return path.map((segment) => String(typeof segment === 'object' ? segment.key : segment));
}

/**
 * Checks a form or a query, where a list of one looks like a single value, and numeric keys like a list. A schema does
 * not say which it wants, so each value that it refuses is offered once more, in the other shape. `read` gives the
 * input in the shape of `like`.
 */
export function validateFields<T>(
  schema: StandardSchemaV1<unknown, T>,
  read: (like: unknown) => unknown,
): MaybePromise<Result<T>> {
  const validate = (input: unknown): MaybePromise<Result<T>> => schema['~standard'].validate(input);
  const input = read(undefined);
  return andThen(validate(input), (first) => {
    if (!first.issues) return first;
    const reshaped = read(otherShape(input, first.issues.map(keysOf)));
    if (isDeepStrictEqual(reshaped, input)) return first;
    return andThen(validate(reshaped), (second) => {
      if (!second.issues) return second;
      // Where neither shape fits, the complaint is about the value as it was sent.
      const original = new Map(first.issues.map((issue) => [JSON.stringify(keysOf(issue)), issue]));
      return {
        issues: [...new Set(second.issues.map((issue) => original.get(JSON.stringify(keysOf(issue))) ?? issue))],
      };
    });
  });
}

/** A value with the shape of `input`, but for the other one at the end of each of `paths`. */
function otherShape(input: unknown, paths: string[][]): unknown {
  const flipped = paths.some((path) => path.length === 0);
  const shape = Array.isArray(input) !== flipped ? [] : {};
  const below = new Map<string, string[][]>();
  for (const [key, ...rest] of paths) if (key !== undefined) below.set(key, [...(below.get(key) ?? []), rest]);
  for (const [key, rests] of below) {
    const value = otherShape(ownValue(Object(input) as object, key), rests);
    if (key !== 'length') Object.defineProperty(shape, key, { value });
  }
  return shape;
}
