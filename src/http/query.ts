import { parse } from 'node:querystring';
import { isDeepStrictEqual } from 'node:util';
import type { Request } from 'express';
import { isPlainObject } from '../core/types';
import { MAX_FIELDS } from './body-limits';
import { percentDecoded, strictDecoder } from './charset';
import { HttpException } from './exception';
import { countPairs, nestNames } from './fields';

/** A query's values by name. A repeated name gives a list; brackets in a name stay part of it. */
export type QueryParams = Record<string, string | string[] | undefined>;

const decode = strictDecoder('The query', 'E_MALFORMED_QUERY');

function malformedQuery(why: string): HttpException {
  return new HttpException(400, `The query ${why}.`, { code: 'E_MALFORMED_QUERY' });
}

/** Refuses what Express would cut short or garble. */
export function parseQuery(text: string): QueryParams {
  if (text === '') return {};
  if (countPairs(text) > MAX_FIELDS) throw malformedQuery(`has more than the ${MAX_FIELDS} pairs allowed`);
  if (text.includes('%')) decode(percentDecoded(text.replace(/\P{ASCII}/gu, ' ')), undefined);
  return { ...parse(text) };
}

/** The query as a guard sees it in `req.query`, which the host's own parser or a cleaner may have made. */
export function queryAsSeen(req: Request, text: string): QueryParams {
  const sent = parseQuery(text);
  const seen: Record<string, unknown> = req.query ?? {};
  const names = Object.keys(seen);
  if (names.length === Object.keys(sent).length && names.every((name) => seen[name] === sent[name])) return sent;
  if (names.length === 0 && req.app.get('query parser') === false) return sent;
  const [spellings, nested] = [byRoot(sent), nestNames(sent)];
  const entries = Object.entries(seen).flatMap(([root, value]) => {
    const [flat, spelled = []] = [flatten({ [root]: value }), spellings.get(root)];
    // Express 4 nests the same values, and forgets how their names were spelled.
    const isSame = isDeepStrictEqual(flat, flatten({ [root]: nested[root] }));
    return isSame && spelled.length > 0 && !spelled.some(([name]) => isAlias.call(sent, name))
      ? spelled
      : Object.entries(flat);
  });
  return Object.fromEntries(entries);
}

/** A query's entries by the name that qs files them under. */
function byRoot(query: QueryParams): Map<string, [string, QueryParams[string]][]> {
  const groups = new Map<string, [string, QueryParams[string]][]>();
  for (const entry of Object.entries(query)) {
    const root = /^\[?([^[\]]*)/.exec(entry[0])![1]!;
    groups.set(root, [...(groups.get(root) ?? []), entry]);
  }
  return groups;
}

/** Whether qs reads this name as another one that may be there too: `[id]`, or `id[]` beside `id`. */
function isAlias(this: QueryParams, name: string): boolean {
  const bracket = name.indexOf('[');
  return bracket === 0 || (bracket > 0 && Object.hasOwn(this, name.slice(0, bracket)));
}

/** The query with its brackets nested, for a schema. */
export function nestQuery(query: QueryParams): Record<string, unknown> {
  const plain = Object.entries(query).filter(([name]) => !name.startsWith('['));
  for (const [name] of plain) {
    const root = name.slice(0, name.indexOf('['));
    // A guard would have checked only one of the two.
    if (name.includes('[') && isAlias.call(query, name) && query[root] !== '')
      throw malformedQuery(`has "${root.slice(0, 40)}" both with and without brackets`);
  }
  const isText = ([, value]: [string, unknown]): boolean => [value].flat().every((item) => typeof item === 'string');
  const nested = nestNames(Object.fromEntries(plain.filter(isText)));
  // A cleaner may have left numbers or dates.
  for (const [name, value] of plain.filter((entry) => !isText(entry))) setDeep(nested, name.match(/[^[\]]+/g)!, value);
  return nested;
}

function setDeep(target: Record<string, unknown>, [key = '', ...rest]: string[], value: unknown): void {
  if (key === '__proto__') return;
  if (rest.length === 0) return void (target[key] = value);
  if (!Object.hasOwn(target, key) || typeof target[key] !== 'object') target[key] = {};
  setDeep(target[key] as Record<string, unknown>, rest, value);
}

function flatten(values: object, prefix = ''): QueryParams {
  const isNested = (value: unknown): boolean => isPlainObject(value) || Array.isArray(value);
  const entries = Object.entries(values).flatMap(([key, value]: [string, unknown]) => {
    const name = prefix ? `${prefix}[${key}]` : key;
    const isLeaf = Array.isArray(value) ? !value.some(isNested) : !isNested(value);
    return isLeaf ? [[name, value]] : Object.entries(flatten(value as object, name));
  });
  return Object.fromEntries(entries) as QueryParams;
}
