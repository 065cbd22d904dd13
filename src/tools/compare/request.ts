import { METHODS, validateHeaderName, validateHeaderValue } from 'node:http';
import { isUint8Array } from 'node:util/types';
import encodeUrl from 'encodeurl';
import { stringify } from 'qs';
import { invalidOption, PikoError } from '../../core/errors';
import type { ComparedRequest } from './types';

export type Headers = Record<string, string | string[]>;

/** A request as it is sent. */
export interface Outgoing {
  readonly method: string;
  readonly url: string;
  /** The path by which its route is looked up. */
  readonly path: string;
  readonly headers: Headers;
  readonly body: Buffer | undefined;
}

/**
 * The headers that are not sent again. Most belong to the recorded connection. `Accept-Encoding` is dropped because a
 * compressed answer cannot be compared by lines.
 */
const NOT_SENT = /^(:.*|connection|keep-alive|upgrade|expect|te|transfer-encoding|content-length|accept-encoding)$/;

export function isRead(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Checks and normalises a request. Its errors never show the URL or a header's value, since those may hold a token. */
export function readRequest(given: string | ComparedRequest): Outgoing {
  const [, verb, target] = typeof given === 'string' ? /^(?:([a-z-]+) +)?(.*)$/is.exec(given)! : [];
  const request = typeof given === 'string' ? { method: verb, url: target! } : given;
  const whole = typeof request?.url === 'string' ? request.url.replace(/^https?:\/\/[^/?#]*\/?/i, '/') : '';
  if (!whole.startsWith('/'))
    throw new PikoError('E_INVALID_OPTION', 'Each request must be a path that starts with "/", or have one as "url".');
  const method = String(request.method ?? 'GET').toUpperCase();
  if (!METHODS.includes(method)) throw invalidOption("A request's method", 'an HTTP method', method);
  const url = encodeUrl(whole.replace(/#.*/s, ''));
  const headers = readHeaders(request.headers);
  return { method, url, path: matchablePath(url), headers, body: encode(request.body, headers) };
}

/** Express's matcher throws on an escape that is no UTF-8, as in `/caf%E9`. Such a path is matched as plain text. */
function matchablePath(url: string): string {
  const path = url.replace(/\?.*/s, '');
  try {
    decodeURIComponent(path);
    return path;
  } catch {
    return path.replaceAll('%', '%25');
  }
}

export function readHeaders(given: ComparedRequest['headers'] = {}): Headers {
  if (Object.prototype.toString.call(given) !== '[object Object]')
    throw new PikoError('E_INVALID_OPTION', '"headers" must be a plain object of names and values.');
  const entries = Object.entries(given).filter(([name]) => !NOT_SENT.test(name.toLowerCase()));
  return Object.fromEntries(
    entries.map(([name, value]) => {
      try {
        validateHeaderName(name);
        for (const each of [value].flat()) validateHeaderValue(name, each);
      } catch {
        throw new PikoError('E_INVALID_OPTION', `The header "${name.split(/[:\s]/)[0]}" has no valid name and value.`);
      }
      return [name.toLowerCase(), Array.isArray(value) ? value.map(String) : String(value)];
    }),
  );
}

function encode(body: unknown, headers: Headers): Buffer | undefined {
  if (body === undefined) return undefined;
  if (typeof body === 'string' || isUint8Array(body)) return Buffer.from(body);
  const form = 'application/x-www-form-urlencoded';
  const isParams = Object.prototype.toString.call(body) === '[object URLSearchParams]';
  headers['content-type'] ??= isParams ? form : 'application/json';
  if (isParams) return Buffer.from((body as URLSearchParams).toString());
  return Buffer.from(String(headers['content-type']).startsWith(form) ? stringify(body) : JSON.stringify(body));
}
