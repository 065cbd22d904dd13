import { badParameter } from '../controller/params';
import { scopeOf, type PikoRequest } from '../http/request';
import { encodePath } from '../http/uri';
import { publicQuery } from './secret-params';

const DEFAULT_SIZE = 20;
const MAX_SIZE = 100;
/**
 * The size limits of the `Link` header. For all headers together, nginx allows 4 KB by default and Node's clients 16
 * KB.
 */
const MAX_LINKS_LENGTH = 3000;
const MAX_SINGLE_LINK_LENGTH = 12_000;
const LINKS_BY_PRIORITY = ['next', 'prev', 'last', 'first', 'self'];

export interface Page {
  /** The page's number, from 1. */
  readonly number: number;
  readonly size: number;
}

export function readPage(params: Record<string, unknown>): Page {
  const size = Math.min(wholeNumber(params, 'per-page') ?? DEFAULT_SIZE, MAX_SIZE);
  return { number: wholeNumber(params, 'page') ?? 1, size };
}

function wholeNumber(params: Record<string, unknown>, name: string): number | undefined {
  const { [name]: given = '' } = params;
  if (given === '') return undefined;
  const value = typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : given;
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= 1) return value;
  throw badParameter(`The parameter "${name}" must be a whole number from 1.`);
}

/** Reads `sort=-created,name`. The error lists only the allowed fields, so it reveals no hidden column. */
export function readSort(
  request: PikoRequest,
  params: Record<string, unknown>,
  sortable: readonly string[],
): [field: string, direction: string][] {
  const terms = listOf('sort', request, params).flatMap((item) => (typeof item === 'string' ? item.split(',') : ''));
  const order = new Map<string, string>();
  for (const term of terms) {
    const field = term.trim().replace(/^[-+]/, '');
    if (!sortable.includes(field)) throw badParameter(`The parameter "sort" may name only: ${sortable.join(', ')}.`);
    if (!order.has(field)) order.set(field, term.trim().startsWith('-') ? 'DESC' : 'ASC');
  }
  return [...order];
}

/** The items of a parameter, however a client writes a list: `a=1&a=2`, `a[]=1` or `a[0]=1`. */
function listOf(name: string, request: PikoRequest, params: Record<string, unknown>): unknown[] {
  const query = request.getQueryParams();
  return Object.keys(params)
    .filter((key) => key.replace(/\[\d*\]$/, '') === name)
    .sort((one, other) => one.localeCompare(other, 'en', { numeric: true }))
    .flatMap((key) => {
      // `params` has only the last value of a repeated name, so the list is read from the query. If `params` has
      // another value, the application has set it, and it wins.
      const sent = query[key];
      return Array.isArray(sent) && sent.at(-1) === params[key] ? sent : params[key];
    })
    .filter((item) => item !== undefined && item !== '');
}

export function pageHeaders(request: PikoRequest, { number, size }: Page, total: number): Record<string, string> {
  const count = Math.ceil(total / size);
  const last = Math.max(count, 1);
  const pages = { self: number, first: 1, last, prev: Math.min(number - 1, last), next: number < count && number + 1 };
  const path = pathAsSent(request);
  const query = publicQuery(request);
  const links = new Map<string, string>();
  for (const [relation, page] of Object.entries(pages)) {
    query.set('page', String(page));
    if (page) links.set(relation, `<${path}?${query.toString()}>; rel="${relation}"`);
  }
  const link = joinWhatFits(links);
  return {
    'X-Pagination-Total-Count': String(total),
    'X-Pagination-Page-Count': String(count),
    'X-Pagination-Current-Page': String(number),
    'X-Pagination-Per-Page': String(size),
    ...(link && { Link: link }),
  };
}

/**
 * Joins the links, and drops the least needed until the header fits. Each link repeats the query, which may be long.
 */
function joinWhatFits(links: Map<string, string>): string {
  const kept = LINKS_BY_PRIORITY.filter((relation) => links.has(relation));
  const header = (): string => [...links].flatMap(([name, link]) => (kept.includes(name) ? link : [])).join(', ');
  while (header().length > (kept.length > 1 ? MAX_LINKS_LENGTH : MAX_SINGLE_LINK_LENGTH)) kept.pop();
  return header();
}

/**
 * The request's path as the client sent it, with the mount path and a language prefix. It has no host, which a client
 * could forge.
 */
export function pathAsSent(request: PikoRequest): string {
  return encodePath(scopeOf(request).req.originalUrl.replace(/^\w+:\/\/[^/]*|[?#].*$/g, ''));
}
