import { badParameter } from '../app/params';
import type { PikoRequest } from '../http/request';
import { encodePath } from '../http/uri';
import { publicQuery } from './secret-params';

const DEFAULT_SIZE = 20;
const MAX_SIZE = 100;

export interface Page {
  /** From 1. */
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

/** Reads `sort=-created,name`. The refusal lists what is allowed, and so tells nothing of hidden columns. */
export function readSort(sort: unknown, sortable: readonly string[]): [field: string, direction: string][] {
  if (sort === undefined || sort === '') return [];
  const order = new Map<string, string>();
  for (const term of typeof sort === 'string' ? sort.split(',') : ['']) {
    const field = term.trim().replace(/^[-+]/, '');
    if (!sortable.includes(field)) throw badParameter(`The parameter "sort" may name only: ${sortable.join(', ')}.`);
    if (!order.has(field)) order.set(field, term.trim().startsWith('-') ? 'DESC' : 'ASC');
  }
  return [...order];
}

export function pageHeaders(request: PikoRequest, { number, size }: Page, total: number): Record<string, string> {
  const count = Math.ceil(total / size);
  const last = Math.max(count, 1);
  const pages = { self: number, first: 1, last, prev: Math.min(number - 1, last), next: number < count && number + 1 };
  const path = pathAsSent(request);
  const query = publicQuery(request);
  const links = Object.entries(pages).flatMap(([relation, page]) => {
    query.set('page', String(page));
    return page ? `<${path}?${query.toString()}>; rel="${relation}"` : [];
  });
  return {
    'X-Pagination-Total-Count': String(total),
    'X-Pagination-Page-Count': String(count),
    'X-Pagination-Current-Page': String(number),
    'X-Pagination-Per-Page': String(size),
    Link: links.join(', '),
  };
}

/** With the mount path and a language prefix, and with no host, which would be the client's word. */
export function pathAsSent(request: PikoRequest): string {
  return encodePath(request.scope.req.originalUrl.replace(/^\w+:\/\/[^/]*|[?#].*$/g, ''));
}
