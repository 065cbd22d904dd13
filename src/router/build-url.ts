import { encodePath, encodeSegment } from '../http/uri';
import { namesOf, matchVariants, writePath } from './path-variant';
import { isPlain, normaliseLiteral, requestSegments } from './pattern';
import type { Candidate } from './route-table';

/** A value for a placeholder or the query. `null` and `undefined` are left out; a list repeats its name. */
export type UrlValue = string | number | bigint | boolean | Stringable | null | undefined;

/** An object with a string form of its own, such as a Mongo ObjectId. A list or a promise is not one. */
interface Stringable {
  toString(): string;
  readonly flatMap?: never;
  readonly then?: never;
}

/** The parameters of a URL that is being built. */
export type UrlParams = Readonly<Record<string, UrlValue | readonly UrlValue[]>>;

/** Builds a URL from the best of `candidates`. If the parameters fill none of them, `fallback` is the path. */
export function buildUrl(candidates: readonly Candidate[], fallback: string, params: UrlParams): string {
  return (
    urlThrough(candidates, params) ??
    `/${fallback.split('/').filter(Boolean).map(encodeSegment).join('/')}${query(params, [])}`
  );
}

/** Builds a URL from the best of `candidates`. Returns nothing if the parameters fill none of them. */
export function urlThrough(candidates: readonly Candidate[], params: UrlParams): string | undefined {
  let best: { candidate: Candidate; used: readonly string[]; path: string } | undefined;
  for (const candidate of candidates) {
    const used = namesOf(candidate.variant).filter((name) => !candidate.fromHandler?.has(name));
    if (!used.every((name) => Object.hasOwn(params, name) && fillsSegment(params[name]))) continue;
    if (best && (best.used.length - used.length || compare(candidate, best.candidate)) >= 0) continue;
    const path = pathThrough(candidate, params, encodeSegment) ?? pathThrough(candidate, params, encodePunctuation);
    if (path) best = { candidate, used, path };
  }
  return best && best.path + query(params, best.used);
}

/**
 * Orders two candidates, the better first. Within one route a later variant wins, because it has fewer optional parts.
 */
function compare(a: Candidate, b: Candidate): number {
  return (
    (a.fromHandler?.size ?? 0) - (b.fromHandler?.size ?? 0) ||
    a.route.order - b.route.order ||
    b.route.variants.indexOf(b.variant) - a.route.variants.indexOf(a.variant)
  );
}

/**
 * Builds a candidate's path. Returns nothing if matching that path would give other values, as with `:from-:to` when
 * `to` has a hyphen.
 */
function pathThrough(candidate: Candidate, params: UrlParams, encode: (text: string) => string): string | undefined {
  const { route, variant, fromHandler } = candidate;
  const written = new Map<string, string>();
  const fill = (name: string, isWildcard: boolean): string => {
    const encodeValue = (text: string): string => (isWildcard ? text.split('/').map(encode).join('/') : encode(text));
    const value = fromHandler?.get(name) ?? encodeValue(String(params[name]));
    written.set(name, value);
    return value;
  };
  const path = writePath(variant, fill, encodePath) + (variant.trailingSlash ? '/' : '');
  if (isPlain(route)) return path;
  const segments = requestSegments(path);
  const read =
    segments && matchVariants(route.variants, segments, { ignoreCase: false, trailingSlash: path.endsWith('/') });
  const isSame =
    read &&
    Object.keys(read).length === written.size &&
    [...written].every(([name, value]) => read[name] === normaliseLiteral(value));
  return isSame ? path : undefined;
}

/** Escapes what could be taken for the text between two placeholders. */
function encodePunctuation(text: string): string {
  return encodeSegment(text).replace(/[-_.!~*()]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);
}

/**
 * Whether a value can stand in a path. `.` and `..` can only go in the query, because a browser resolves them however
 * they are encoded.
 */
function fillsSegment(value: UrlParams[string]): boolean {
  if (value === undefined || value === null || Array.isArray(value)) return false;
  const text = String(value);
  // An object with no string form of its own gives a text such as `[object Object]`.
  if (typeof value === 'object' && text === Object.prototype.toString.call(value)) return false;
  return text !== '' && text !== '.' && text !== '..';
}

function query(params: UrlParams, used: readonly string[]): string {
  let search: URLSearchParams | undefined;
  for (const name of Object.keys(params)) {
    if (used.includes(name)) continue;
    for (const value of [params[name]].flat()) {
      if (value !== undefined && value !== null) (search ??= new URLSearchParams()).append(name, String(value));
    }
  }
  return search ? `?${search.toString()}` : '';
}
