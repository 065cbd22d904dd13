import timers from 'node:timers';
import type { RequestHandler } from 'express';
import { scopeOf, type PikoRequest } from '../http/request';
import type { Match } from './compiled-app';
import { buildTracedRoute } from './express-internals';
import { MiddlewareChain, type Dispatch } from './middleware-chain';

// Read now, so that a test's fake timers cannot hold an answer back.
const { setImmediate } = timers;

/**
 * The Express routes built so far, by the layer's route, or by endpoint for an implicit path. Each is built on first
 * use, since most routes of a large app are idle.
 */
const built = new WeakMap<object, { pattern: string; byMethod: Map<string, MiddlewareChain> }>();

/**
 * The Express route that stands for one of the layer's own. It runs the route's middleware, sets `req.route`, and
 * gives the request its name in traces.
 */
export function expressRouteOf({ endpoint, route, pattern }: Match, request: PikoRequest): MiddlewareChain {
  const key = route?.route ?? endpoint;
  const middleware = route?.route.middleware ?? [];
  // Piped middleware may have changed the method. `req` gets that change only if there is Express middleware to see it.
  const method = middleware.length > 0 ? request.getMethod() : scopeOf(request).method;
  let entry = built.get(key);
  if (entry?.pattern !== pattern) built.set(key, (entry = { pattern, byMethod: new Map() }));
  let chain = entry.byMethod.get(method);
  if (!chain) {
    chain = new MiddlewareChain('route', middleware, (handlers) => dispatchFor(pattern, method, handlers));
    entry.byMethod.set(method, chain);
  }
  return chain;
}

/**
 * Returns a function that runs the route, and sets `req.next` and restores `req.params` as an Express Router would.
 * That costs less than passing through a second Router.
 */
function dispatchFor(pattern: string, method: string, handlers: RequestHandler[]): Dispatch {
  const runRoute = buildTracedRoute(pattern, method, handlers);
  return (req, res, done) => {
    const { next: hostNext, params } = req;
    const leave = (signal?: unknown): void => {
      // A Router also waits one turn, so middleware that calls `next(error)` and then answers gives that answer.
      setImmediate(() => {
        Object.assign(req, { next: hostNext, params });
        done(signal);
      });
    };
    // `res.render` and `res.sendFile` pass their errors to `req.next`.
    req.next = leave;
    runRoute(req, res, leave);
  };
}
