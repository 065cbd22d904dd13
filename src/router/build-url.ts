import { encodePath, encodeSegment } from '../http/uri';
import type { Candidate } from './route-table';

/** A value for a placeholder or the query. `null` and `undefined` are left out; a list repeats its name. */
export type UrlValue = string | number | bigint | boolean | null | undefined;

/** The parameters of a URL that is being built. */
export type UrlParams = Readonly<Record<string, UrlValue | readonly UrlValue[]>>;

/** The URL through the best of `candidates`, else with `fallback` as its path. */
export function buildUrl(candidates: readonly Candidate[], fallback: string, params: UrlParams): string {
  let best: { candidate: Candidate; used: readonly string[] } | undefined;
  for (const candidate of candidates) {
    const { route, fromHandler } = candidate;
    const used = fromHandler ? route.names.filter((name) => !fromHandler.has(name)) : route.names;
    if (!used.every((name) => Object.hasOwn(params, name) && fillsSegment(params[name]))) continue;
    if (!best || (best.used.length - used.length || compare(candidate, best.candidate)) < 0) best = { candidate, used };
  }
  if (!best) return `/${fallback.split('/').filter(Boolean).map(encodeSegment).join('/')}${query(params, [])}`;

  const { route, fromHandler } = best.candidate;
  let path = '';
  for (const { text, name } of route.path) {
    path += `/${encodePath(text)}`;
    if (name) path += fromHandler?.get(name) ?? encodeSegment(String(params[name]));
  }
  return (route.trailingSlash || path === '' ? `${path}/` : path) + query(params, best.used);
}

function compare(a: Candidate, b: Candidate): number {
  return (a.fromHandler?.size ?? 0) - (b.fromHandler?.size ?? 0) || a.route.order - b.route.order;
}

/** A browser folds `.` and `..` away however they are encoded, so they can only travel in the query. */
function fillsSegment(value: UrlParams[string]): boolean {
  return value !== undefined && typeof value !== 'object' && value !== '' && value !== '.' && value !== '..';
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
