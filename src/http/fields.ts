import { isPlainObject, ownValue } from '../core/types';
import { MAX_DEPTH, MAX_FIELDS } from './body-limits';

type Fields = Record<string, unknown>;

/** What Express's reading of a form forgets about one of its lists. */
interface Note {
  /** The numbers in `qty[7]=2&qty[12]=5`. */
  readonly keys?: readonly string[];
  /** Whether a bare `tags=` may lead it: the hidden input that lets a browser send an empty list. */
  readonly padded?: boolean;
}

/** Has every list and object that came from a form. */
const notes = new WeakMap<object, Note>();

export function countPairs(text: string): number {
  return text.split('&', MAX_FIELDS + 1).length;
}

/** Nests `a[b]=1&c[]=2` as `express.urlencoded({ extended: true })` does. Past `MAX_DEPTH` it throws a RangeError. */
export function parseFields(text: string, decode: (encoded: string) => string): Fields {
  const names = new Set<string>();
  const fields = (require('qs') as typeof import('qs')).parse(text, {
    allowPrototypes: true,
    allowSparse: true,
    arrayLimit: Math.max(100, countPairs(text)),
    depth: MAX_DEPTH,
    strictDepth: true,
    decoder(encoded, _default, _charset, role) {
      const decoded = decode(encoded);
      if (role === 'key') names.add(decoded);
      return decoded;
    },
  });
  const numbered = new Set(
    [...names].flatMap((name) => [...name.matchAll(/\[\d+\]/g)].map(({ index }) => name.slice(0, index))),
  );
  const close = (value: unknown, name: string): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value).map(
      ([key, item]) => [key, close(item, name ? `${name}[${key}]` : key)] as const,
    );
    const closed = Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
    notes.set(closed, { keys: numbered.has(name) ? Object.keys(value) : undefined, padded: names.has(name) });
    return closed;
  };
  return close(fields, '') as Fields;
}

/** For a form that the host's parser has read. How its names were spelled is lost, but one value may still be a list. */
export function noteAsForm(value: unknown): void {
  if (!(Array.isArray(value) || isPlainObject(value)) || notes.has(value)) return;
  notes.set(value, {});
  Object.values(value).forEach(noteAsForm);
}

/**
 * The value under `key` as the form meant it, which only its receiver can tell: `like` is a value of the wanted shape.
 * What did not come from a form stays as it is.
 */
export function fieldAsMeant(parent: object, key: string, like: unknown): unknown {
  const value = ownValue(parent, key);
  if (typeof value !== 'string') return asMeant(value, like);
  return Array.isArray(like) && notes.has(parent) ? asList(value) : value;
}

export function asMeant(value: unknown, like: unknown): unknown {
  const note = notes.get(value as object);
  if (!note) return value;
  const own = Object.keys(value as object);
  // A cleaner may have taken items out since.
  const keys = Array.isArray(value) && note.keys?.length === own.length ? note.keys : own;
  const isNumbered = note.keys !== undefined && keys.every((key) => /^\d+$/.test(key));
  let isList = Array.isArray(value);
  if (isNumbered)
    isList = Array.isArray(like) || (!isPlainObject(like) && keys.every((key, index) => key === String(index)));
  const start = isList && note.padded && (value as unknown[])[0] === '' ? 1 : 0;
  const entries = own.slice(start).map((key, index) => {
    const name = isList ? String(index) : keys[index]!;
    return [name, fieldAsMeant(value as object, key, ownValue(Object(like) as object, name))] as const;
  });
  return isList ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** A form with one box ticked sends a single value, and with none its empty hidden input. */
export function asList(value: unknown): unknown[] {
  return value === '' ? [] : [value];
}
