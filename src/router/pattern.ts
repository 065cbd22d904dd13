import { METHODS } from 'node:http';
import { isRegExp } from 'node:util/types';
import type { RequestHandler } from 'express';
import { didYouMean, PikoError } from '../core/errors';
import { encodePath } from '../http/uri';
import { namesOf, template, type PathVariant, type Segment } from './path-variant';
import { hostEnables, type MatchOptions } from './match-options';
import { flattenMiddleware, type RouteTarget } from './route-middleware';

export interface Route {
  /** The key as it was declared. */
  readonly key: string;
  readonly order: number;
  readonly methods: readonly string[] | undefined;
  /** Its path as it was declared, with a leading slash. */
  readonly pattern: string;
  readonly middleware: readonly RequestHandler[];
  /** The paths that the pattern stands for, in the order that Express tries them. */
  readonly variants: readonly PathVariant[];
  readonly handler: string;
  /** The parsed handler, if it has placeholders, as `blog/post/:action` does. */
  readonly dynamic: PathVariant | undefined;
}

type Invalid = (why: string) => PikoError;

/** The values that may fill a placeholder of a dynamic handler. */
export const HANDLER_VALUE = /^[\w-]+$/;

const NAME = String.raw`[$_\p{ID_Start}][$\p{ID_Continue}]*`;
const PLACEHOLDER = new RegExp(`([:*]${NAME})`, 'u');
const OPTIONAL_PLACEHOLDER = new RegExp(String.raw`(/?\.?:${NAME})\?`, 'gu');
const REGULAR_EXPRESSION = new RegExp(String.raw`:${NAME}[(+*[]|\([^)]*(\||\\[dsw]|\.[*+]|\][*+])|^/?\^`, 'u');
const ESCAPE = /\\([!()*+.:?[\]{}])/g;
/**
 * While a pattern is parsed, each escaped character is moved by this offset into a private-use range that no pattern
 * uses.
 */
const ESCAPE_OFFSET = 0x10ff00;
const ESCAPED_CHARACTER = /[\u{10ff00}-\u{10ff7f}]/gu;
/** Marks where a brace stood, so that the name in `:id{s}` ends there. */
const BRACE = '\u{10ff80}';
const MAX_VARIANTS = 256;
const NO_MIDDLEWARE: readonly RequestHandler[] = [];
const STAYS_WITH_HOST =
  'is a regular expression, which only Express can match. Leave the route with the host, or use ":name" and check its value.';

export function parseRoute(key: string, declared: RouteTarget, order: number): Route {
  const invalid: Invalid = (why) => new PikoError('E_INVALID_ROUTE', `route "${key}" ${why}`);
  if (typeof key !== 'string') throw invalid(isRegExp(key) ? STAYS_WITH_HOST : 'needs a path that is a string.');
  if (key.includes('\uFFFD')) throw invalid('has a broken character. Save its file as UTF-8.');
  const list = [declared].flat();
  const target = list.pop();
  if (typeof target !== 'string') throw invalid('needs a handler such as "blog/post/view", alone or last in its list.');
  const middleware = list.length > 0 ? flattenMiddleware(list, invalid) : NO_MIDDLEWARE;
  const { methods, path } = splitKey(key);
  for (const method of methods ?? []) {
    if (!METHODS.includes(method)) throw invalid(`has the unknown method "${method}".${didYouMean(method, METHODS)}`);
  }

  const pattern = /^\/?\{\//.test(path) ? path.replace(/^\//, '') : path.replace(/^\/?/, '/');
  const variants = parsePattern(pattern, invalid);
  const handler = trimSlashes(target);
  const dynamic = handler.includes(':') ? parseDynamicHandler(handler, variants, invalid) : undefined;
  return { key, order, methods, pattern, middleware, variants, handler, dynamic };
}

/** Whether a route has only literals, and placeholders that run to the end of their segments. */
export function isPlain({ variants }: Route): boolean {
  const { segments, wildcard } = variants[0]!;
  return variants.length === 1 && !wildcard && segments.every((each) => typeof each === 'string' || !each.splitters);
}

/** Splits a key such as `put, PATCH /post/:id` into its methods, in capitals, and its path. */
export function splitKey(key: string): { methods: string[] | undefined; path: string } {
  const [, list, path = ''] = /^(?:([A-Za-z-]+(?:\s*,\s*[A-Za-z-]+)*)\s+)?(.*)$/s.exec(key.trim())!;
  return { methods: list?.toUpperCase().split(/\s*,\s*/), path };
}

function parsePattern(pattern: string, invalid: Invalid): PathVariant[] {
  const source = pattern.replace(ESCAPE, (_all, sign: string) =>
    String.fromCodePoint(ESCAPE_OFFSET + sign.charCodeAt(0)),
  );
  if (REGULAR_EXPRESSION.test(source)) throw invalid(STAYS_WITH_HOST);
  return expand(source.replace(OPTIONAL_PLACEHOLDER, '{$1}'), invalid).map((path) => {
    const variant = parseVariant(path, source.endsWith('/'), invalid);
    const names = namesOf(variant);
    if (new Set(names).size < names.length) throw invalid('uses one placeholder twice.');
    return variant;
  });
}

/** Lists every path that the optional parts allow. Paths with the first optional part come before those without it. */
function expand(source: string, invalid: Invalid): string[] {
  const start = source.search(/[{}]/);
  if (start < 0) return [source];
  let end = start;
  for (let depth = 0; end < source.length; end++) {
    depth += Number(source[end] === '{') - Number(source[end] === '}');
    if (depth <= 0) break;
  }
  if (end === start || end === source.length) throw invalid('has a brace with no partner.');
  const [before, after] = [source.slice(0, start), source.slice(end + 1)];
  const parts = [BRACE + source.slice(start + 1, end), ''];
  const paths = parts.flatMap((part) => expand(before + part + BRACE + after, invalid));
  if (paths.length > MAX_VARIANTS) throw invalid(`has optional parts that make more than ${MAX_VARIANTS} paths.`);
  return paths;
}

function parseVariant(source: string, patternEndsInSlash: boolean, invalid: Invalid): PathVariant {
  const path = source.replace(new RegExp(`(?<=^|/)${BRACE}+|${BRACE}+(?=/|$)`, 'gu'), '');
  const texts = splitPath(path);
  const [, last] = texts.at(-1)?.split(PLACEHOLDER) ?? [];
  const wildcard = last?.startsWith('*') && texts.at(-1) === last && last !== '*__proto__' ? last.slice(1) : undefined;
  const segments = (wildcard ? texts.slice(0, -1) : texts).map((text) => parseSegment(text, invalid));
  const trailingSlash = !wildcard && segments.length > 0 && path.endsWith('/');
  return { segments, wildcard, trailingSlash, needsSlash: trailingSlash && !patternEndsInSlash };
}

function parseSegment(source: string, invalid: Invalid): Segment {
  const refuse = (advice: string): PikoError => invalid(`cannot have the segment "${restore(source)}". ${advice}`);
  if (source.includes('*')) throw refuse('A wildcard has a name and is the whole last segment, as in "/files/*path".');
  if (source.includes('?')) throw refuse('Only a placeholder takes "?". Write any other optional part in braces.');
  const parts = source.split(PLACEHOLDER);
  const texts = parts.filter((_, index) => index % 2 === 0);
  const names = parts.filter((_, index) => index % 2 === 1).map((name) => name.slice(1));
  if (isEmptyOrDots(restore(source)) || texts.some((text) => /[:#]/.test(text)) || names.includes('__proto__')) {
    throw refuse('Write a literal, ":name", or both, as in "page-:number".');
  }
  const literals = texts.map((text) => normaliseLiteral(encodePath(restore(text))));
  if (literals.slice(1, -1).includes('')) throw refuse('Two placeholders need text between them, as in ":from-:to".');
  return names.length > 0 ? template(literals, names) : literals[0]!;
}

function restore(text: string): string {
  return text
    .replaceAll(BRACE, '')
    .replace(ESCAPED_CHARACTER, (sign) => String.fromCharCode(sign.codePointAt(0)! - ESCAPE_OFFSET));
}

function parseDynamicHandler(handler: string, variants: readonly PathVariant[], invalid: Invalid): PathVariant {
  const segments = splitPath(handler).map((text) => parseSegment(text, invalid));
  const dynamic = { segments, wildcard: undefined, trailingSlash: false, needsSlash: false };
  const known = variants.flatMap(namesOf);
  for (const name of namesOf(dynamic)) {
    if (!known.includes(name))
      throw invalid(`has no ":${name}" for its handler "${handler}".${didYouMean(name, known)}`);
    if (variants.some((variant) => variant.wildcard === name || !namesOf(variant).includes(name))) {
      throw invalid(
        `has "${name}" as an optional part or a wildcard, but its handler "${handler}" needs one word there.`,
      );
    }
  }
  return dynamic;
}

/** Drops one slash from each end. */
export function trimSlashes(path: string): string {
  const start = path.startsWith('/') ? 1 : 0;
  return path.slice(start, path.length > start + 1 && path.endsWith('/') ? -1 : undefined);
}

function splitPath(path: string): string[] {
  const trimmed = trimSlashes(path);
  return trimmed === '' ? [] : trimmed.split('/');
}

/**
 * Whether a segment is empty, `.` or `..`. Clients and proxies each normalise these differently, so a guard may have
 * seen another path.
 */
function isEmptyOrDots(segment: string): boolean {
  const first = segment[0];
  return first === undefined || ((first === '.' || first === '%') && /^(\.|%2e){1,2}$/i.test(segment));
}

/** Decodes non-ASCII letters only: `%61dmin` must not become a second spelling of `admin`. */
export function normaliseLiteral(segment: string, capitalsOnly = false): string {
  if (!segment.includes('%')) return segment;
  return segment.replace(capitalsOnly ? /(%[89A-F][\dA-F])+/g : /(%[89a-f][\da-f])+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** The segments of a request's path, or nothing for a path that the layer never owns. */
export function requestSegments(path: string, req?: MatchOptions['req']): string[] | undefined {
  // A loop is used because this runs for every request of the host, and split() was costly in the profile.
  const segments: string[] = [];
  for (let start = path[0] === '/' ? 1 : 0, end; start < path.length; start = end + 1) {
    end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    const segment = path.slice(start, end);
    if (isEmptyOrDots(segment)) return undefined;
    segments.push(segment);
  }
  if (!path.includes('%')) return segments;
  // With `case sensitive routing`, `%c3%a9` differs from `%C3%A9`. It stays encoded, so it equals no literal but can
  // still fill a placeholder.
  const capitalsOnly = hostEnables(req, 'case sensitive routing');
  return segments.map((segment) => normaliseLiteral(segment, capitalsOnly));
}
