import { isDeepStrictEqual } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { andThen, type MaybePromise } from '../core/maybe-promise';

type Result<T> = StandardSchemaV1.Result<T>;

/**
 * The most rounds of validation. Several may be needed, since a schema checks inside a value only once that value has
 * the right shape.
 */
const MAX_ROUNDS = 4;

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return (value as Partial<StandardSchemaV1> | null | undefined)?.['~standard'] !== undefined;
}

interface Zod<T> {
  safeParseAsync?(input: unknown): Promise<{ data: T; error?: StandardSchemaV1.FailureResult }>;
}

/**
 * Validates an input against a schema. For Zod it uses `safeParseAsync`, because Zod's standard `validate` runs an
 * async check twice and drops the first promise, whose rejection would end the process.
 */
export function check<T>(schema: StandardSchemaV1<unknown, T> & Zod<T>, input: unknown): MaybePromise<Result<T>> {
  if (schema['~standard'].vendor !== 'zod' || !schema.safeParseAsync) return schema['~standard'].validate(input);
  return schema.safeParseAsync(input).then(({ data, error }) => (error ? { issues: error.issues } : { value: data }));
}

export function keysOf({ path = [] }: StandardSchemaV1.Issue): string[] {
  return path.map((segment) => String(typeof segment === 'object' ? segment.key : segment));
}

/**
 * Validates a form or a query, where a list of one looks like a single value, and numeric keys look like a list. A
 * schema does not say which it expects, so each value that it refuses is tried again in the other shape. `read` returns
 * the input in the shape of `like`.
 */
export function validateFields<T>(
  schema: StandardSchemaV1<unknown, T>,
  read: (like: unknown) => unknown,
): MaybePromise<Result<T>> {
  /** The first issue for each path. That is the one about the value as it was sent. */
  const firstIssues = new Map<string, StandardSchemaV1.Issue>();
  const pathKeyOf = (issue: StandardSchemaV1.Issue): string => JSON.stringify(keysOf(issue));
  const validate = (input: unknown, round: number): MaybePromise<Result<T>> =>
    andThen(check(schema, input), (result) => {
      if (!result.issues) return result;
      const issues = [...new Set(result.issues.map((issue) => firstIssues.get(pathKeyOf(issue)) ?? issue))];
      const fresh = result.issues.filter((issue) => !firstIssues.has(pathKeyOf(issue)));
      for (const issue of fresh) firstIssues.set(pathKeyOf(issue), issue);
      const reshaped = round < MAX_ROUNDS ? read(otherShape(input, fresh.map(keysOf))) : input;
      return isDeepStrictEqual(reshaped, input) ? { issues } : validate(reshaped, round + 1);
    });
  return validate(read(undefined), 1);
}

/**
 * Returns a value with the shape of `input`, with a list at the end of each of `paths` swapped for an object, and
 * anything else there for a list.
 */
function otherShape(input: unknown, paths: string[][]): unknown {
  if (paths.some((path) => path.length === 0)) return Array.isArray(input) ? {} : [];
  const below = new Map<string, string[][]>();
  for (const [key, ...rest] of paths) (below.get(key!) ?? below.set(key!, []).get(key!)!).push(rest);
  const entries = Object.entries(typeof input === 'object' ? (input ?? {}) : {}).map(
    ([key, value]) => [key, below.has(key) ? otherShape(value, below.get(key)!) : value] as const,
  );
  return Array.isArray(input) ? entries.map(([, value]) => value as unknown) : Object.fromEntries(entries);
}
