// Finds out how Express's own middleware is configured. It keeps its options in a closure, so this calls it with a
// made-up request that never leaves the process.
import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import { attempt } from '../../core/maybe-promise';

type Handler = (req: object, res: object, next: (error?: unknown) => void) => unknown;

interface Outcome {
  /** Whether it has called `next()` with no error, and set no header. */
  passes: boolean;
  error?: { limit?: number };
  body: unknown;
  /** The fields and headers that it has used. */
  used: Set<string>;
}

const STOCK_LIMIT = 100 * 1024;
const PROBE_TIMEOUT_MS = 2000;
const BODIES = [
  ['application/json', '{"a":" 1 ","at":"2020-01-01T00:00:00.000Z","$b.c":[1,null]}'],
  ['application/json', '1'],
  ['application/x-www-form-urlencoded', 'a=1&a=2&b=c'],
  ['text/plain', '{}'],
  ['application/octet-stream', '{}'],
] as const;

export function isParser(handler: unknown): boolean {
  return typeof handler === 'function' && /^(json|urlencoded|raw|text)Parser$/.test(handler.name);
}

export function isStaticServer(handler: unknown): boolean {
  return typeof handler === 'function' && handler.name === 'serveStatic';
}

/** Whether a parser does no more than the layer, which reads bodies of up to `limit` bytes. */
export async function isPlainParser(parser: unknown, method: string, url: string, limit: number): Promise<boolean> {
  const express = require('express') as typeof import('express');
  const { name } = parser as Handler;
  const stock = name === 'urlencodedParser' ? express.urlencoded({ extended: true }) : express.json();
  const actsAsStock = async (type?: string, body?: string): Promise<boolean> => {
    const [own, usual] = [await probe(parser, method, url, type, body), await probe(stock, method, url, type, body)];
    const isSame = own.passes === usual.passes && printed(own.body) === printed(usual.body);
    // A `verify` option is detected by the extra fields that the parser reads.
    return isSame && [...own.used].every((field) => usual.used.has(field));
  };
  if (method === 'GET' || method === 'HEAD') return actsAsStock();
  if (name !== stock.name) return false;
  for (const [type, body] of BODIES) if (!(await actsAsStock(type, body))) return false;
  const [type] = BODIES[name === 'jsonParser' ? 0 : 2];
  const own = (await probe(parser, method, url, type, '', 2 ** 40)).error?.limit ?? Infinity;
  return own >= STOCK_LIMIT && own <= limit;
}

/** Whether a static server has nothing at `path`, nor, with `orBelow`, a folder of that name. */
export async function servesNothing(server: unknown, method: string, path: string, orBelow: boolean): Promise<boolean> {
  const passes = async (url: string): Promise<boolean> =>
    (await probe(server, method === 'GET' ? 'HEAD' : method, url)).passes;
  if (!(await passes(path))) return false;
  // A folder can be detected only by its redirect, which can be switched off. The root is requested to find out whether
  // it is.
  return !orBelow || (method !== 'GET' && method !== 'HEAD') || !(await passes('/'));
}

function printed(body: unknown): string {
  return inspect({ ...(body as object) });
}

function probe(
  handler: unknown,
  method: string,
  url: string,
  type?: string,
  body = '',
  length = body.length,
): Promise<Outcome> {
  const used = new Set<string>();
  const watched = <T extends object>(target: T, prefix: string): T => {
    const note = (name: string | symbol): void =>
      void (typeof name === 'string' && name[0] !== '_' && used.add(prefix + name));
    return new Proxy(target, {
      get: (_target, name) => (note(name), Reflect.get(target, name)),
      set: (_target, name, value) => (note(name), Reflect.set(target, name, value)),
    });
  };
  const req = new IncomingMessage(new PassThrough() as unknown as Socket) as IncomingMessage & { body?: unknown };
  const headers = watched(type ? { 'content-type': type, 'content-length': String(length) } : {}, 'header ');
  // Under a mount path, as here, a static server redirects for its root too.
  Object.assign(req, { method, url, originalUrl: url === '/' ? '/mount' : url, headers, complete: true });
  if (body) req.push(body);
  req.push(null);
  const res = new ServerResponse(req);
  return new Promise((resolve) => {
    const end = (passes: boolean, error?: unknown): void => {
      clearTimeout(timer);
      resolve({ passes, error: error as Outcome['error'], body: req.body, used });
    };
    const timer = setTimeout(end, PROBE_TIMEOUT_MS, false);
    const next = (error?: unknown): void => end(!error && res.getHeaderNames().length === 0, error);
    Object.assign(res, { end: () => end(false) });
    void attempt(
      () => (handler as Handler)(watched(req, 'req.'), watched(res, 'res.'), next),
      (error) => end(false, error),
    );
  });
}
