import { isUtf8 } from 'node:buffer';
import { parse } from 'node:querystring';
import type { Request } from 'express';
import { isPlainObject } from '../core/types';
import { MAX_DEPTH, MAX_FIELDS } from './body-limits';
import { percentDecoded } from './charset';
import { HttpException } from './exception';
import { countPairs, nestNames } from './fields';

/** A query's values by name. A repeated name gives a list; brackets in a name stay part of it. */
export type QueryParams = Record<string, string | string[] | undefined>;

type Entry = [name: string, value: QueryParams[string]];

export function malformedQuery(why: string): HttpException {
  return new HttpException(400, `The query ${why}.`, { code: 'E_MALFORMED_QUERY' });
}

/** Refuses a query that Express would cut short. */
export function parseQuery(text: string): QueryParams {
  if (text === '') return {};
  if (countPairs(text) > MAX_FIELDS) throw malformedQuery(`has more than the ${MAX_FIELDS} pairs allowed`);
  return { ...parse(text) };
}

/** The names in `query` whose values were not sent in UTF-8, and which the host's parser has garbled or left encoded. */
export function garbledNames(query: QueryParams, text: string): string[] {
  const isInvalid = (encoded: string): boolean =>
    encoded.includes('%') && !isUtf8(percentDecoded(encoded.replace(/\P{ASCII}/gu, ' ')));
  if (!isInvalid(text)) return [];
  const roots = new Set(Object.keys(parse(text.split('&').filter(isInvalid).join('&'))).map(rootOf));
  const looksGarbled = (value: unknown): boolean => typeof value === 'string' && /\uFFFD|%[89a-f][\da-f]/i.test(value);
  return Object.keys(query).filter((name) => roots.has(rootOf(name)) && [query[name]].flat().some(looksGarbled));
}

/** Returns the values of `req.query` under flat names. The host's parser or a sanitizer may have changed them. */
export function flatHostQuery(req: Request, text: string): QueryParams {
  const sent = parseQuery(text);
  const seen = toRecord(req.query ?? {});
  const names = Object.keys(seen);
  if (names.length === Object.keys(sent).length && names.every((name) => seen[name] === sent[name])) return sent;
  if (names.length === 0 && req.app.get('query parser') === false) return sent;
  const sentByRoot = groupBy(Object.entries(sent), ([name]) => rootOf(name));
  const entries = names.flatMap((root) => {
    const spelled = sentByRoot.get(root);
    // Express 4 nests the values, and forgets how their names were spelled. If they are unchanged, use that spelling.
    const isUnchanged = spelled?.every(([name]) => !isAlias(name, sent)) && hasSameValues(root, seen[root], spelled);
    return isUnchanged ? spelled! : flatten(root, seen[root]);
  });
  return Object.fromEntries(entries);
}

/** Converts `req.query` to a plain object. A host's `query parser` may return `URLSearchParams` or a `Map`. */
function toRecord(query: object): Record<string, unknown> {
  if (!(Symbol.iterator in Object(query))) return query as Record<string, unknown>;
  const groups = [...groupBy(query as Iterable<Entry>, ([name]) => name)];
  return Object.fromEntries(
    groups.map(([name, pairs]) => [name, pairs.length > 1 ? pairs.map(([, value]) => value) : pairs[0]![1]]),
  );
}

/** The name that qs files a parameter under: `a` for `a[b]`, and for `[a]`. */
export function rootOf(name: string): string {
  return /^\[?([^[\]]*)/.exec(name)![1]!;
}

/** Whether qs reads this name as another one that may be there too: `[id]`, or `id[]` beside `id`. */
function isAlias(name: string, query: QueryParams): boolean {
  const bracket = name.indexOf('[');
  return bracket === 0 || (bracket > 0 && Object.hasOwn(query, name.slice(0, bracket)));
}

/**
 * Whether `nested` has the values that were sent, under the same keys and in the same order. qs closes the gaps in a
 * list, so every position is compared as `[]`. Parsing the query again to compare would cost far more.
 */
function hasSameValues(root: string, nested: unknown, sent: readonly Entry[]): boolean {
  const values = sent.flatMap(([name, value]) => {
    const order = name.replace(/\[\d+\]/g, (position) => position.padStart(12));
    const isRepeated = Array.isArray(value) && !name.endsWith('[]');
    const path = name.replace(/\[\d+\]/g, '[]') + (isRepeated ? '[]' : '');
    return (Array.isArray(value) ? value : [value]).map((item) => ({ order, path, item }));
  });
  values.sort((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)));
  const expected = groupBy(values, ({ path }) => path);
  const matches = (path: string, value: unknown): boolean => {
    if (typeof value === 'string') return expected.get(path)?.shift()?.item === value;
    if (Array.isArray(value)) return value.every((item) => matches(`${path}[]`, item));
    return isPlainObject(value) && Object.entries(value).every(([key, item]) => matches(`${path}[${key}]`, item));
  };
  return matches(root, nested) && [...expected.values()].every((left) => left.length === 0);
}

/** Writes a nested value's keys into its names. A list of plain values stays a list. */
function flatten(name: string, value: unknown): Entry[] {
  const isNested = (item: unknown): boolean => isPlainObject(item) || Array.isArray(item);
  if (Array.isArray(value) ? !value.some(isNested) : !isNested(value)) return [[name, value] as Entry];
  return Object.entries(value as object).flatMap(([key, item]) => flatten(`${name}[${key}]`, item));
}

function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** The query with its brackets nested, for a schema. */
export function nestQuery(query: QueryParams): Record<string, unknown> {
  const plain = Object.entries(query).filter(([name]) => !name.startsWith('['));
  for (const [name] of plain) {
    // Express 4 makes one key of all the levels past its fifth, which `nestNames` would count as one.
    if (name.split('][').length > MAX_DEPTH) throw malformedQuery(`nests deeper than ${MAX_DEPTH} levels`);
    const root = name.slice(0, name.indexOf('['));
    // With both `id` and `id[]` in the query, a guard would have checked only one of them.
    if (isAlias(name, query) && query[root] !== '')
      throw malformedQuery(`has "${root.slice(0, 40)}" both with and without brackets`);
  }
  const isText = ([, value]: [string, unknown]): boolean =>
    Array.isArray(value) ? value.every((item) => typeof item === 'string') : typeof value === 'string';
  const nested = nestNames(Object.fromEntries(plain.filter(isText)));
  // A sanitizer may have left numbers or dates in the query.
  for (const [name, value] of plain.filter((entry) => !isText(entry))) setDeep(nested, name.match(/[^[\]]+/g)!, value);
  return nested;
}

function setDeep(target: Record<string, unknown>, [key = '', ...rest]: string[], value: unknown): void {
  if (key === '__proto__') return;
  if (rest.length === 0) return void (target[key] = value);
  if (!Object.hasOwn(target, key) || typeof target[key] !== 'object') target[key] = {};
  setDeep(target[key] as Record<string, unknown>, rest, value);
}
