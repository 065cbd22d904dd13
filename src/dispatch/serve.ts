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
import { claim, hasPlainMountPath } from './claim';
import { exchange } from './exchange';
import { onExpressRoute } from './express-route';
import { aroundAction, pathAfter, recovering, through, type Step } from './pipeline';
import { resetResTaken, serveAsset, withStatusOf } from './result';
import type { Endpoint, Match, Site } from './site';
import { callAndNote, noteClaim, trials } from './trial';

/** With no host (`alone`), what the site does not own is its own 404. */
export function serve(site: Site, req: Request, res: Response, next: NextFunction, alone = false): void {
  let respond: Step | undefined;
  try {
    if (trials.get(req)?.isOn ?? letsIn(site, req)) respond = firstStep(site, req, alone);
  } catch (error) {
    return next(toError(error));
  }
  if (!respond || !hasPlainMountPath(req)) respond = alone ? () => UNHANDLED : undefined;
  // `exchange` sends the response, gives an unhandled request back to the host, and sees to errors.
  if (respond) exchange(site, new RequestScope(site.context, req, res), next, respond, alone);
  else next();
}

function letsIn(site: Site, req: Request): boolean {
  return !site.when || synchronous(site.when(req), '"when" must answer at once, but is async.');
}

/** A request that is plainly the host's has none, and so never enters a scope. */
function firstStep(site: Site, req: Request, alone: boolean): Step | undefined {
  if (site.piped.length === 0) return route(site, pathOf(req), req.method, req);
  const path = alone ? undefined : pathAfter(site.piped, pathOf(req));
  return path === undefined || site.match(path, req.method, req) ? (request) => runPiped(site, request) : undefined;
}

export function runPiped(site: Site, request: PikoRequest): Answer {
  const { req } = scopeOf(request);
  const last: Step = (piped) => route(site, piped.getUri().getPath(), piped.getMethod(), req)?.(piped) ?? UNHANDLED;
  return through([...site.piped], request, last);
}

function route(site: Site, path: string, method: string, req: Request): Step | undefined {
  const match = site.match(path, method, req);
  if (match instanceof FileBody) return (request) => serveAsset(match, request);
  return match && ((request) => claimAndRead(site, match, request));
}

function claimAndRead(site: Site, match: Match, request: PikoRequest): Answer {
  noteClaim(site, match, request);
  const read: Step = (routed) => andThen(readBody(scopeOf(routed)), () => runFilters(site, match.endpoint, routed));
  return recovering(match.endpoint.recover, request, () => onExpressRoute(match, claim(request, match), read));
}

/** `User` loads the identity in `aroundAction`. A `forward()` starts here. */
export function runFilters(site: Site, endpoint: Endpoint, request: PikoRequest): Answer {
  const action: Step = (filtered) => callAction(endpoint, filtered);
  const filters: Step = (withUser) => through(endpoint.filters, withUser, action, endpoint.recover);
  return recovering(endpoint.recover, request, () => aroundAction(site, endpoint, request, filters));
}

function callAction(endpoint: Endpoint, request: PikoRequest): Answer {
  // Only now, so that a filter can refuse the request first.
  throwBodyError(scopeOf(request));
  resetResTaken(request);
  return andThen(callAndNote(endpoint, request), (response) => withStatusOf(scopeOf(request).res, response));
}
