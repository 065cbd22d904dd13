import { isDate } from 'node:util/types';
import { didYouMean, PikoError } from '../core/errors';

/** What a cast returns for a value that does not fit. */
export const INVALID = Symbol('unfit');

export type Cast = (value: unknown) => unknown;

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
export const FALSE_WORDS = new Set(['', '0', 'false', 'off', 'no', 'n']);

export function isScalar(value: unknown): value is string | number | boolean {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

function toFloat(value: unknown): number | typeof INVALID {
  if (!isScalar(value) || (typeof value === 'string' && value !== '' && !DECIMAL.test(value.trim()))) return INVALID;
  const number = Number(value);
  return Number.isFinite(number) ? number : INVALID;
}

function toInt(value: unknown): number | typeof INVALID {
  const number = toFloat(value);
  // Adding zero turns -0 into 0.
  return Number.isSafeInteger(number) ? (number as number) + 0 : INVALID;
}

function toBool(value: unknown): boolean | typeof INVALID {
  // A form sends two values for a ticked checkbox that has a hidden input, in either order.
  if (Array.isArray(value) && value.length === 2 && value.every((item) => typeof item === 'string')) {
    const both = value.map(toBool);
    return both.includes(INVALID) || !both.includes(false) ? INVALID : both.includes(true);
  }
  if (typeof value !== 'string') return isScalar(value) ? Boolean(value) : INVALID;
  const word = value.trim().toLowerCase();
  // A script sends these two words for a missing value.
  return word === 'undefined' || word === 'null' ? INVALID : !FALSE_WORDS.has(word);
}

function toText(value: unknown): string | typeof INVALID {
  if (typeof value === 'boolean') return value ? '1' : '';
  return isScalar(value) ? String(value) : INVALID;
}

/** Takes ISO 8601. A time with no offset is UTC, so that it does not depend on the server's zone. */
function toDate(value: unknown): Date | typeof INVALID {
  if (isDate(value)) return Number.isNaN(value.getTime()) ? INVALID : value;
  const [, day, time = '00:00', zone = 'Z'] = (typeof value === 'string' && DATE_TIME.exec(value.trim())) || [];
  if (!day) return INVALID;
  const date = new Date(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`);
  // Date rolls 30 February over into March.
  return Number.isNaN(date.getTime()) || !new Date(day).toISOString().startsWith(day) ? INVALID : date;
}

export const CASTS = {
  int: toInt,
  float: toFloat,
  bool: toBool,
  string: toText,
  datetime: toDate,
  json: (value: unknown): unknown => value,
} satisfies Record<string, Cast>;

/** What each type expects, for messages. */
export const EXPECTED: Readonly<Record<keyof typeof CASTS, string>> = {
  int: 'a whole number',
  float: 'a number',
  bool: 'true or false',
  string: 'text',
  datetime: 'a date',
  json: 'JSON',
};

/** Reads a declaration such as `'int?'`. */
export function parseType<Name extends string>(
  declared: unknown,
  known: readonly Name[],
  owner: string,
): { name: Name; optional: boolean } {
  const text = String(declared);
  const name = text.replace(/\?$/, '') as Name;
  if (known.includes(name)) return { name, optional: name !== text };
  throw new PikoError('E_UNKNOWN_TYPE', `${owner} has the unknown type "${text}".${didYouMean(name, known)}`);
}
