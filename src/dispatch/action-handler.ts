// The way of a request through `piko.action()`:
//   when (or else `old`) -> piped middleware -> endpoint.run
// Express has matched the route and run its middleware already.
import type { RequestHandler } from 'express';
import { RequestScope } from '../core/scope';
import { scopeOf, withRouting } from '../http/request';
import type { CompiledApp } from './compiled-app';
import type { Endpoint } from './endpoint';
import { handleRequest } from './responder';
import { isSwitchedOn, type When } from './roll-out';

/** Makes the Express handler that runs one endpoint as the last function of a route of the host's. */
export function actionHandler(app: CompiledApp, endpoint: Endpoint, old?: RequestHandler, when?: When): RequestHandler {
  const step = app.piped.before((request) =>
    endpoint.run(withRouting(request, { ids: endpoint.ids, params: scopeOf(request).mountParams })),
  );
  return (req, res, next) => {
    // Its result is returned, so that Express treats a rejection of `old` as it did before the move.
    if (old && !isSwitchedOn(req, app.when, when)) return old(req, res, next);
    const scope = new RequestScope(app.context, req, res);
    scope.owned = scope.onHostRoute = true;
    scope.existingState?.tool?.onHostRoute?.(req, endpoint, old !== undefined);
    handleRequest(app, scope, next, step);
  };
}
