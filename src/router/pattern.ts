import { METHODS } from 'node:http';
import type { RequestHandler } from 'express';
import { didYouMean, PikoError } from '../core/errors';
import { encodePath } from '../http/uri';
import { flattenMiddleware, type RouteTarget } from './route-middleware';

/** A literal segment, or a placeholder `name` with `text` before it. */
export interface Segment {
  readonly text: string;
  readonly name?: string;
}

export interface Route {
  /** The key as it was declared. */
  readonly key: string;
  readonly order: number;
  readonly methods: readonly string[] | undefined;
  /** Its path as it was declared, with a leading slash. */
  readonly pattern: string;
  readonly middleware: readonly RequestHandler[];
  readonly path: readonly Segment[];
  readonly trailingSlash: boolean;
  /** The path's placeholders, left to right. */
  readonly names: readonly string[];
  readonly handler: string;
  /** Present when the handler has placeholders. */
  readonly dynamic: { readonly segments: readonly Segment[]; readonly names: readonly string[] } | undefined;
}

/** All that may enter a dynamic handler. */
export const HANDLER_VALUE = /^[\w-]+$/;

export function parseRoute(key: string, declared: RouteTarget, order: number): Route {
  const invalid = (why: string): PikoError => new PikoError('E_INVALID_ROUTE', `route "${key}" ${why}`);
  if (key.includes('\uFFFD')) throw invalid('has a broken character. Save its file as UTF-8.');
  const list = [declared].flat();
  const target = list.pop();
  if (typeof target !== 'string') throw invalid('needs a handler such as "blog/post/view", alone or last in its list.');
  const middleware = flattenMiddleware(list, invalid);
  const { methods, path: pathText } = splitKey(key);
  for (const method of methods ?? []) {
    if (!METHODS.includes(method)) throw invalid(`has the unknown method "${method}".${didYouMean(method, METHODS)}`);
  }

  const path = splitPath(pathText).map((text) => parseSegment(text, invalid));
  const names = namesOf(path);
  if (new Set(names).size < names.length) throw invalid('uses one placeholder twice.');
  const handler = trimSlashes(target);
  let dynamic: Route['dynamic'];
  if (handler.includes(':')) {
    const segments = splitPath(handler).map((text) => parseSegment(text, invalid));
    dynamic = { segments, names: namesOf(segments) };
    const missing = dynamic.names.find((name) => !names.includes(name));
    if (missing) throw invalid(`has no ":${missing}" for its handler "${handler}".${didYouMean(missing, names)}`);
  }
  const trailingSlash = path.length > 0 && pathText.endsWith('/');
  const pattern = pathText.replace(/^\/?/, '/');
  return { key, order, methods, pattern, middleware, path, trailingSlash, names, handler, dynamic };
}

/** Parts a key such as `put, PATCH /post/:id` into its methods, in capitals, and its path. */
export function splitKey(key: string): { methods: string[] | undefined; path: string } {
  const [, list, path = ''] = /^(?:([A-Za-z-]+(?:\s*,\s*[A-Za-z-]+)*)\s+)?(.*)$/s.exec(key.trim())!;
  return { methods: list?.toUpperCase().split(/\s*,\s*/), path };
}

function parseSegment(source: string, invalid: (why: string) => PikoError): Segment {
  const parts = /^([^:*?#]*)(?::([A-Za-z_]\w*))?$/.exec(source);
  if (!parts || isEmptyOrDots(source) || parts[2] === '__proto__') {
    throw invalid(`cannot have the segment "${source}". Write a literal, ":name" or "prefix-:name".`);
  }
  return { text: normaliseLiteral(encodePath(parts[1]!)), name: parts[2] };
}

function namesOf(segments: readonly Segment[]): readonly string[] {
  return segments.flatMap(({ name }) => name ?? []);
}

/** Drops one slash from each end. */
export function trimSlashes(path: string): string {
  const start = path.startsWith('/') ? 1 : 0;
  return path.slice(start, path.length > start + 1 && path.endsWith('/') ? -1 : undefined);
}

export function splitPath(path: string): string[] {
  const trimmed = trimSlashes(path);
  if (trimmed === '') return [];
  // Every request of the host comes through here, and split() stood out in their profile.
  const segments: string[] = [];
  let start = 0;
  for (let end; (end = trimmed.indexOf('/', start)) >= 0; start = end + 1) segments.push(trimmed.slice(start, end));
  segments.push(trimmed.slice(start));
  return segments;
}

/** Clients and proxies fold these away, each in its own manner, so no guard can be trusted to have seen them. */
export function isEmptyOrDots(segment: string): boolean {
  const first = segment[0];
  return first === undefined || ((first === '.' || first === '%') && /^(\.|%2e){1,2}$/i.test(segment));
}

/** Decodes non-ASCII letters only: `%61dmin` must not become a second spelling of `admin`. */
export function normaliseLiteral(segment: string): string {
  if (!segment.includes('%')) return segment;
  return segment.replace(/(%[89a-f][\da-f])+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}
