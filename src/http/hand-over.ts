// Copies changes between a `PikoRequest` and `req`. A `PikoRequest` holds its changes itself, while Express middleware
// changes `req`.
import { stringify } from 'node:querystring';
import { serialize } from 'cookie';
import type { Request } from 'express';
import { readBody, replaceBody } from './body';
import { flatHostQuery } from './query';
import { changesOf, PikoRequest, routingOf, scopeOf, type Routing } from './request';
import { pathOf, queryOf } from './uri';

/** Writes what Piko middleware has changed onto `req`. */
export function writeChangesToReq(request: PikoRequest): Promise<void> | void {
  const scope = scopeOf(request);
  const { req } = scope;
  const { method, uri, query, headers, cookies, body } = changesOf(request);
  if (method) req.method = method;
  if (uri || query) writeUrl(req, request.getUri().getPath(), query ? stringify(query) : uri!.getQuery());
  if (headers) {
    for (const name of Object.keys(req.headers)) if (!headers.has(name)) delete req.headers[name];
    for (const [name, { values }] of headers) {
      req.headers[name] = name === 'set-cookie' ? [...values] : values.join(name === 'cookie' ? '; ' : ', ');
    }
  }
  if (cookies) {
    const present = Object.entries(cookies).filter(([, value]) => value !== undefined);
    req.headers.cookie = present.map(([name, value]) => serialize(name, value!)).join('; ');
    if (req.cookies) req.cookies = Object.fromEntries(present);
  }
  if (!body) return;
  const reading = readBody(scope);
  return reading ? reading.then(() => replaceBody(scope, body.parsed)) : replaceBody(scope, body.parsed);
}

function writeUrl(req: Request, path: string, query: string): void {
  const parse = req.app.get('query parser fn') as ((text: string) => unknown) | undefined;
  // `req.query` is replaced if it is an own property: Express 4, or a sanitizer, has parsed the old query into it.
  // Express 5's getter reads the new URL by itself.
  if (query !== queryOf(req.url) && parse && Object.hasOwn(req, 'query')) {
    Object.defineProperty(req, 'query', { value: parse(query), writable: true, configurable: true, enumerable: true });
  }
  req.url = query ? `${path}?${query}` : path;
}

/**
 * Returns a request with the changes that Express middleware has made to `req`. `written` is the URL and the method
 * that the middleware was given.
 */
export function readChangesFromReq(request: PikoRequest, written: Pick<Request, 'url' | 'method'>): PikoRequest {
  const scope = scopeOf(request);
  const { req } = scope;
  const routing = routingOf(request);
  const { uri, query, method, attributes } = changesOf(request);
  const isRewritten = req.url !== written.url;
  const changes = {
    attributes,
    method: req.method === written.method ? method : req.method.toUpperCase(),
    uri: isRewritten ? request.getUri().withPath(pathOf(req)).withQuery(queryOf(req.url)) : uri,
    query: query && flatHostQuery(req, queryOf(req.url)),
  };
  // A forwarded action has parameters of its own, which are not in `req.params`.
  if (!routing || routing.forwards) return new PikoRequest(scope, changes, routing);
  const { ids, wildcard } = routing;
  return new PikoRequest(scope, changes, { ids, wildcard, params: forAction(req.params, wildcard) });
}

/** Returns the parameters with the wildcard as this version of Express gives it: as a list in 5, and under `0` in 4. */
export function forExpress(req: Request, params: Request['params'], wildcard: string | undefined): Request['params'] {
  const rest = wildcard && (params[wildcard] as string | undefined);
  if (!rest) return params;
  return Object.assign({}, params, 'lazyrouter' in req.app ? { 0: rest } : { [wildcard]: rest.split('/') });
}

function forAction(params: Request['params'], wildcard: string | undefined): Routing['params'] {
  if (!wildcard) return params;
  const { 0: numbered, [wildcard]: named, ...others } = params;
  return { ...others, [wildcard]: [numbered ?? named].flat().join('/') };
}
