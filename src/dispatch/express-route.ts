import type { IRoute, RequestHandler } from 'express';
import { scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import { MiddlewareChain } from './middleware-chain';
import type { Step } from './pipeline';
import type { Match } from './compiled-app';
import type { Dispatch } from './middleware-run';

/** Made on first use, by the route or, for an implicit path, by the action. */
const compiled = new WeakMap<object, { pattern: string; byMethod: Map<string, MiddlewareChain> }>();

/** Runs a route's middleware, then `rest`, on a real Express route. That also gives `req.route`, and its name in traces. */
export function onExpressRoute({ endpoint, route, pattern }: Match, request: PikoRequest, rest: Step): Answer {
  const [key, middleware] = route ? [route.route, route.route.middleware] : [endpoint, []];
  const method = middleware.length > 0 ? request.getMethod() : scopeOf(request).req.method;
  let entry = compiled.get(key);
  if (entry?.pattern !== pattern) compiled.set(key, (entry = { pattern, byMethod: new Map() }));
  let list = entry.byMethod.get(method);
  if (!list)
    entry.byMethod.set(
      method,
      (list = new MiddlewareChain(middleware, (all) => routerFor(pattern, method, all), false)),
    );
  return list.run(request, rest);
}

function routerFor(pattern: string, method: string, handlers: RequestHandler[]): Dispatch {
  const router = (require('express') as typeof import('express')).Router({ mergeParams: true });
  // The layer has matched the path, in a syntax that Express 4 lacks. This takes any, and prints as the pattern.
  const route = router.route(Object.assign(/^/, { toString: () => pattern }));
  const verb = method === 'HEAD' ? 'get' : method.toLowerCase();
  Object.assign(route, { path: pattern })[(verb in route ? verb : 'all') as keyof IRoute & 'all'](handlers);
  return router;
}
