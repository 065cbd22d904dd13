// Every use that a server makes of Express's undocumented members. Each fails loudly if its member is gone.
import type { IRoute, Request, RequestHandler } from 'express';
import { PikoError } from '../core/errors';
import type { Dispatch } from './middleware-chain';

interface Layer {
  handleRequest?: Dispatch;
  /** Express 4's name. */
  handle_request?: Dispatch;
}

const loadExpress = (): typeof import('express') => require('express') as typeof import('express');

/**
 * Puts handlers on an Express route named `pattern`, and returns a function that runs it. The function calls the
 * route's `Layer`, because that is what OpenTelemetry and Sentry wrap to name a request.
 */
export function buildTracedRoute(pattern: string, method: string, handlers: RequestHandler[]): Dispatch {
  const router = loadExpress().Router();
  // Express 4 cannot parse every pattern. This path is never matched, and it prints as the pattern.
  const route = router.route(Object.assign(/^/, { toString: () => pattern }));
  const verb = method === 'HEAD' ? 'get' : method.toLowerCase();
  Object.assign(route, { path: pattern })[(verb in route ? verb : 'all') as keyof IRoute & 'all'](handlers);
  const layer = router.stack[0] as Layer | undefined;
  const run = layer?.handleRequest ?? layer?.handle_request;
  if (!run) throw missing('Layer#handleRequest');
  return (req, res, done) => {
    setMatchedRoute(req, pattern);
    run.call(layer, req, res, done);
  };
}

/** Puts handlers on a route that has no name, and returns a function that runs it. `req.route` stays as it is. */
export function buildUnnamedRoute(handlers: RequestHandler[]): Dispatch {
  type Route = { all(handlers: RequestHandler[]): { dispatch?: Dispatch } };
  const { Route } = loadExpress() as unknown as { Route?: new (path: string) => Route };
  // `dispatch` overwrites `req.route`, then calls the first handler at once.
  let current: unknown;
  const keepRoute: RequestHandler = (req, _res, next) => {
    req.route = current;
    next();
  };
  const route = Route && new Route('').all([keepRoute, ...handlers]);
  if (!route?.dispatch) throw missing('Route#dispatch');
  return (req, res, done) => {
    current = req.route;
    route.dispatch!(req, res, done);
  };
}

/** The symbol under which Express keeps the matched route on `req`. It is null before Express 5.3, which added it. */
let matchedRouteKey: symbol | null | undefined;

/** Sets the `route` that the diagnostics channel `express.router.request` publishes. Express keeps it under a symbol. */
function setMatchedRoute(req: Request, pattern: string): void {
  if (matchedRouteKey === undefined) {
    const symbols = Object.getOwnPropertySymbols(req);
    matchedRouteKey = symbols.find(({ description }) => description === 'router.tracing.matchedRoute') ?? null;
  }
  if (matchedRouteKey) (req as unknown as Record<symbol, string>)[matchedRouteKey] = pattern;
}

function missing(member: string): PikoError {
  return new PikoError('E_UNSUPPORTED_EXPRESS', `this version of Express has no ${member}. Use Express 4.18 or 5.`);
}
