// The whole way of a request, from top to bottom:
//   when -> piped middleware -> route -> its middleware -> read the body -> load the user -> filters -> action -> send
import type { NextFunction, Request, Response } from 'express';
import { toError } from '../core/errors';
import { andThen, synchronous } from '../core/maybe-promise';
import { RequestScope } from '../core/scope';
import { readBody, throwBodyError } from '../http/body';
import { scopeOf, type PikoRequest } from '../http/request';
import { UNHANDLED, type Answer } from '../http/response';
import { FileBody } from '../http/response-body';
import { pathOf } from '../http/uri';
import { bindRoute, hasPlainMountPath } from './bind-route';
import { handleRequest } from './responder';
import { onExpressRoute } from './express-route';
import { aroundAction, pathAfter, recovering, through, type Step } from './pipeline';
import { resetResTaken, serveAsset, withStatusOf } from './result';
import type { Endpoint, Match, CompiledApp } from './compiled-app';
import { callAndNote, noteClaim, trials } from './trial';

/** With no host (`alone`), what the application does not own is its own 404. */
export function serve(compiled: CompiledApp, req: Request, res: Response, next: NextFunction, alone = false): void {
  let respond: Step | undefined;
  try {
    if (trials.get(req)?.isOn ?? letsIn(compiled, req)) respond = firstStep(compiled, req, alone);
  } catch (error) {
    return next(toError(error));
  }
  if (!respond || !hasPlainMountPath(req)) respond = alone ? () => UNHANDLED : undefined;
  // `handleRequest` sends the response, gives an unhandled request back to the host, and sees to errors.
  if (respond) handleRequest(compiled, new RequestScope(compiled.context, req, res), next, respond, alone);
  else next();
}

function letsIn(compiled: CompiledApp, req: Request): boolean {
  return !compiled.when || synchronous(compiled.when(req), '"when" must answer at once, but is async.');
}

/** A request that is plainly the host's has none, and so never enters a scope. */
function firstStep(compiled: CompiledApp, req: Request, alone: boolean): Step | undefined {
  if (compiled.piped.length === 0) return route(compiled, pathOf(req), req.method, req);
  const path = alone ? undefined : pathAfter(compiled.piped, pathOf(req));
  return path === undefined || compiled.match(path, req.method, req)
    ? (request) => runPiped(compiled, request)
    : undefined;
}

export function runPiped(compiled: CompiledApp, request: PikoRequest): Answer {
  const { req } = scopeOf(request);
  const last: Step = (piped) => route(compiled, piped.getUri().getPath(), piped.getMethod(), req)?.(piped) ?? UNHANDLED;
  return through([...compiled.piped], request, last);
}

function route(compiled: CompiledApp, path: string, method: string, req: Request): Step | undefined {
  const match = compiled.match(path, method, req);
  if (match instanceof FileBody) return (request) => serveAsset(match, request);
  return match && ((request) => claimAndRead(compiled, match, request));
}

function claimAndRead(compiled: CompiledApp, match: Match, request: PikoRequest): Answer {
  noteClaim(compiled, match, request);
  const read: Step = (routed) => andThen(readBody(scopeOf(routed)), () => runFilters(compiled, match.endpoint, routed));
  return recovering(match.endpoint.recover, request, () => onExpressRoute(match, bindRoute(request, match), read));
}

/** `User` loads the identity in `aroundAction`. A `forward()` starts here. */
export function runFilters(compiled: CompiledApp, endpoint: Endpoint, request: PikoRequest): Answer {
  const action: Step = (filtered) => callAction(endpoint, filtered);
  const filters: Step = (withUser) => through(endpoint.filters, withUser, action, endpoint.recover);
  return recovering(endpoint.recover, request, () => aroundAction(compiled, endpoint, request, filters));
}

function callAction(endpoint: Endpoint, request: PikoRequest): Answer {
  // Only now, so that a filter can refuse the request first.
  throwBodyError(scopeOf(request));
  resetResTaken(request);
  return andThen(callAndNote(endpoint, request), (response) => withStatusOf(scopeOf(request).res, response));
}
