import { randomUUID } from 'node:crypto';
import type { Mismatch } from './differences';
import { alignLists } from './list-order';
import { isNoise, lineOf } from './noise';
import { stringDifference } from './text';

/** A number that `JSON.parse` would round, such as an id of 19 digits. */
class LongNumber {
  readonly #digits: string;

  constructor(digits: string) {
    this.#digits = digits;
  }

  toString(): string {
    return this.#digits;
  }

  toJSON(): string {
    return `(number ${this.#digits})`;
  }
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.]*(?:e[+-]?\d+)?/gis;
const MAX_EXACT_LENGTH = 15;
const PASSWORD_HASH = /^\$(2[abxy]|argon2\w*|scrypt|pbkdf2[\w-]*)\$/;

/** Parses JSON and keeps every digit of its numbers. `clean` is applied to each string. */
export function parseJson(text: string, clean: (text: string) => string): unknown {
  // Node 20 does not show a reviver the source of a number, so a long one passes through as a marked string.
  const mark = randomUUID();
  const marked = text.replace(STRING_OR_NUMBER, (token) => {
    if (token.startsWith('"') || token.length <= MAX_EXACT_LENGTH) return token;
    const digits = /^[^e]*\.[^e]*$/i.test(token) ? token.replace(/\.?0*$/, '') : token;
    return String(Number(token)) === digits ? token : `"${mark}${digits}"`;
  });
  return JSON.parse(marked, (_key, value: unknown) => {
    if (typeof value !== 'string') return value;
    return value.startsWith(mark) ? new LongNumber(value.slice(mark.length)) : clean(value);
  });
}

/** Copies a value as JSON would write it. */
export function toJson(value: unknown): unknown {
  const text = JSON.stringify(value, (_key, each: unknown) => (typeof each === 'bigint' ? String(each) : each));
  return text === undefined ? undefined : JSON.parse(text);
}

export function jsonDifferences(where: string, before: unknown, after: unknown, again: unknown): Mismatch[] {
  const mismatches = compare(where, before, after, again);
  return mismatches.map((each) => ({ ...each, before: toJson(each.before), after: toJson(each.after) }));
}

function compare(where: string, before: unknown, after: unknown, again: unknown): Mismatch[] {
  const kind = kindOf(after);
  const old = [before, again].filter((each) => kindOf(each) === kind);
  if (old.length === 0) return [{ where, before: before === undefined ? again : before, after }];
  if (old.length === 1) return compareWithOne(where, old[0], after);
  if (kind === 'array') return compareLists(where, before as unknown[], after as unknown[], again as unknown[]);
  if (kind === 'object') return compareEntries(where, before as object, after as object, again as object);
  const [a, b, c] = [String(before), String(after), String(again)];
  if (b === a || b === c) return [];
  if (a === c) return [{ where, before, after }];
  if (kind === 'number') return isNoise(b, [a, c]) ? [] : [{ where, before, after, doubt: 'chance' }];
  // A salted hash looks like noise, but a hash of the wrong password would look the same.
  if ([a, b, c].every((each) => PASSWORD_HASH.test(each))) return [{ where, before, after, doubt: 'unknown' }];
  const found = stringDifference(a, b, c);
  return found ? [{ where, ...found }] : [];
}

/**
 * Compares a value that only one old answer has, such as the last item of a growing list. Nothing shows which parts of
 * it vary. So those with digits count as ids or times, and any other change cannot be judged.
 */
function compareWithOne(where: string, old: unknown, after: unknown): Mismatch[] {
  const mayVary = (each: Mismatch): boolean =>
    kindOf(each.before) === kindOf(each.after) && [each.before, each.after].every((value) => /\d/.test(String(value)));
  return compare(where, old, after, old).flatMap((each) => (mayVary(each) ? [] : { ...each, doubt: 'unknown' }));
}

function compareLists(where: string, before: unknown[], after: unknown[], again: unknown[]): Mismatch[] {
  const aligned = alignLists(before, after, again);
  const items = compareEntries(where, before, aligned.after, aligned.again);
  if (!aligned.isReordered) return items;
  // A field such as a rank changes with the order, so it is in the same doubt.
  return [{ where, before, after }, ...items].map((each: Mismatch) => ({ ...each, doubt: each.doubt ?? 'order' }));
}

function compareEntries(where: string, ...values: [object, object, object]): Mismatch[] {
  const maps = values.map((each) => new Map<string, unknown>(Object.entries(each)));
  const [a, b, c] = maps as [Map<string, unknown>, Map<string, unknown>, Map<string, unknown>];
  // A key that only one answer has may be noise itself, as when records are listed by their new ids.
  const [onlyA = [], onlyB = [], onlyC = []] = maps.map((map) =>
    [...map.keys()].filter((key) => maps.every((other) => other === map || !other.has(key))),
  );
  if (onlyA.length === onlyB.length && onlyA.length === onlyC.length) {
    for (const [at, key] of onlyA.entries()) {
      if (!lineOf(key, onlyC[at]!).matches(onlyB[at]!)) continue;
      b.set(key, b.get(onlyB[at]!)).delete(onlyB[at]!);
      c.set(key, c.get(onlyC[at]!));
    }
  }
  const keys = [...new Set([...a.keys(), ...b.keys()])];
  return keys.flatMap((key) => compare(`${where}.${key}`, a.get(key), b.get(key), c.get(key)));
}

function kindOf(value: unknown): string {
  if (value instanceof LongNumber) return 'number';
  return value === null ? 'null' : value === '' ? 'empty' : Array.isArray(value) ? 'array' : typeof value;
}
