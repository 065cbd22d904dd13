import { isPlainObject, ownValue } from '../core/types';
import { MAX_DEPTH, MAX_FIELDS, tooLarge } from './body-limits';
import { HttpException } from './exception';

type Fields = Record<string, unknown>;

/** Facts about a form's list or object that are lost when qs parses it. */
interface FormMetadata {
  /** The numbers in `qty[7]=2&qty[12]=5`. */
  readonly keys?: readonly string[];
  /** Whether the list may start with a bare `tags=`, the hidden input that lets a browser send an empty list. */
  readonly padded?: boolean;
  /** The error that binding throws. It is set on a body that has fields but was not parsed. */
  readonly refusal?: Error;
}

/** The metadata of every list and object that came from a form. */
const formMetadata = new WeakMap<object, FormMetadata>();

/** qs makes room for each position up to a list's highest, so a few bytes of `[999]` take kilobytes. */
const MAX_POSITIONS = 2_000_000;

export function countPairs(text: string): number {
  return text.split('&', MAX_FIELDS + 1).length;
}

/** Nests `a[b]=1&c[]=2` as `express.urlencoded({ extended: true })` does. Past `MAX_DEPTH` it throws a RangeError. */
export function parseFields(text: string, decode: (encoded: string) => string): Fields {
  return nest(text, countPairs(text), decode);
}

/** Has qs nest a form's text, or values by name, and records what the result cannot show. */
function nest(input: string | Fields, pairCount: number, decode?: (encoded: string) => string): Fields {
  const arrayLimit = Math.max(100, pairCount);
  const names = new Set<string>();
  const numbered = new Set<string>();
  let positions = 0;
  const recordName = (name: string): void => {
    names.add(name);
    if (!name.includes('[')) return;
    for (const { 1: number, index } of [...name.matchAll(/\[(\d+)\]/g)].slice(0, MAX_DEPTH)) {
      numbered.add(name.slice(0, index));
      if (Number(number) <= arrayLimit) positions += Number(number);
    }
    if (positions > MAX_POSITIONS) throw tooLarge('more positions in its lists than allowed');
  };
  if (typeof input !== 'string') Object.keys(input).forEach(recordName);
  const fields = (require('qs') as typeof import('qs')).parse(input as string, {
    allowPrototypes: true,
    allowSparse: true,
    arrayLimit,
    depth: MAX_DEPTH,
    strictDepth: true,
    decoder(encoded, _default, _charset, role) {
      const decoded = decode!(encoded);
      if (role === 'key') recordName(decoded);
      return decoded;
    },
  });
  /** Closes the gaps in each list, and records the original positions. */
  const closeGaps = (value: Fields, name: string): object => {
    const keys = Object.keys(value);
    for (const key of keys) {
      const item = value[key];
      if (typeof item === 'object' && item) value[key] = closeGaps(item as Fields, name ? `${name}[${key}]` : key);
    }
    const closed = Array.isArray(value) ? keys.map((key) => value[key]) : value;
    formMetadata.set(closed, { keys: numbered.has(name) ? keys : undefined, padded: names.has(name) });
    return closed;
  };
  return closeGaps(fields, '') as Fields;
}

/** Nests the brackets that a flat parser has left in its names. */
export function nestNames(flat: Readonly<Record<string, unknown>>): Fields {
  const values = Object.create(null) as Fields;
  let pairCount = 0;
  for (const [name, value] of Object.entries(flat)) {
    const items = (Array.isArray(value) ? value : value === undefined || value === null ? [] : [value]).map(String);
    if (items.length > 0) values[name] = items.length > 1 ? items : items[0];
    pairCount += items.length;
  }
  try {
    return nest(values, pairCount);
  } catch (cause) {
    const message = `The name of a field nests deeper than ${MAX_DEPTH} levels, or too widely.`;
    throw new HttpException(400, message, { code: 'E_MALFORMED_QUERY', cause });
  }
}

/** Makes binding or validating `body` throw `refusal`, if there is one. */
export function refuseBinding<T extends object>(body: T, refusal: Error | undefined): T {
  if (refusal) formMetadata.set(body, { refusal });
  return body;
}

/** Marks a body that the host has parsed as a form, so that a single value can still be bound as a list. */
export function markAsForm(value: unknown): void {
  if (!(Array.isArray(value) || isPlainObject(value)) || formMetadata.has(value)) return;
  formMetadata.set(value, {});
  Object.values(value).forEach(markAsForm);
}

/**
 * Returns a form's field in the shape of `like`. Only the receiver knows whether `a[1]=x` is a list or an object.
 * A value that did not come from a form is returned unchanged.
 */
export function shapeField(parent: object, key: string, like: unknown): unknown {
  const metadata = formMetadata.get(parent);
  if (metadata?.refusal) throw metadata.refusal;
  // `express.urlencoded()` leaves `tags[]` as a name, unless it is `extended`.
  const own = metadata ? Object.entries(parent).filter(([name]) => name === key || name.startsWith(`${key}[`)) : [];
  return shapeChild(own.some(([name]) => name !== key) ? nestNames(Object.fromEntries(own)) : parent, key, like);
}

function shapeChild(parent: object, key: string, like: unknown): unknown {
  const value = ownValue(parent, key);
  if (typeof value !== 'string') return shapeLike(value, like);
  return Array.isArray(like) && formMetadata.has(parent) ? asList(value) : value;
}

export function shapeLike(value: unknown, like: unknown): unknown {
  const metadata = formMetadata.get(value as object);
  if (!metadata) return value;
  if (metadata.refusal) throw metadata.refusal;
  const own = Object.keys(value as object);
  // A sanitizer may have removed items since the keys were recorded.
  const keys = Array.isArray(value) && metadata.keys?.length === own.length ? metadata.keys : own;
  const isNumbered = metadata.keys !== undefined && keys.every((key) => /^\d+$/.test(key));
  let isList = Array.isArray(value);
  if (isNumbered)
    isList = Array.isArray(like) || (!isPlainObject(like) && keys.every((key, index) => key === String(index)));
  const start = isList && metadata.padded && (value as unknown[])[0] === '' ? 1 : 0;
  const entries = own.slice(start).map((key, index) => {
    const name = isList ? String(index) : keys[index]!;
    return [name, shapeChild(value as object, key, ownValue(Object(like) as object, name))] as const;
  });
  if (isList) return entries.map(([, item]) => item);
  return isNumbered ? sparseObject(entries) : Object.fromEntries(entries);
}

/** An object with numbers for keys. V8 would reserve a slot for every number below a key, unless one key is huge. */
function sparseObject(entries: readonly (readonly [string, unknown])[]): Fields {
  const object: Fields = { [2 ** 30]: undefined };
  delete object[2 ** 30];
  for (const [key, item] of entries) object[key] = item;
  return object;
}

/** Makes a list of one value. A form with one box ticked sends a single value, and with none an empty string. */
export function asList(value: unknown): unknown[] {
  return value === '' ? [] : [value];
}
