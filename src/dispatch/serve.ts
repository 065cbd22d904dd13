// The way of a request through `app.use(piko)`:
//   when -> piped middleware -> match a route -> the route's Express middleware -> read the body -> endpoint.run
// `endpoint.ts` has the rest (user -> filters -> action), and `responder.ts` sends the result.
import type { NextFunction, Request, Response } from 'express';
import { toError } from '../core/errors';
import { RequestScope } from '../core/scope';
import { readBody } from '../http/body';
import { HttpException } from '../http/exception';
import { scopeOf, type PikoRequest } from '../http/request';
import { UNHANDLED, type Answer } from '../http/response';
import { FileBody } from '../http/response-body';
import { pathOf } from '../http/uri';
import { bindRoute, hasPlainMountPath } from './bind-route';
import type { CompiledApp, Match } from './compiled-app';
import type { Endpoint } from './endpoint';
import { expressRouteOf } from './express-route';
import { withRecovery, type Step } from './pipeline';
import { handleRequest } from './responder';
import { serveAsset } from './result';
import { isSwitchedOn } from './roll-out';

/**
 * Serves the layer's own routes and assets. "The layer" is this library, and "the host" is the Express app that mounts
 * it.
 */
export class Mount {
  /** Runs the piped middleware, then the route for the path that it has passed on. */
  readonly pipeline: Step;

  constructor(private readonly app: CompiledApp) {
    this.pipeline = app.piped.before((request) => {
      const match = app.match(request.getUri().getPath(), request.getMethod(), scopeOf(request).req);
      return match ? this.#runMatch(match, request) : UNHANDLED;
    });
  }

  /** The body of `app.use(piko)`. */
  serve(req: Request, res: Response, next: NextFunction): void {
    const { app } = this;
    let step: Step | undefined;
    try {
      step = this.#firstStep(req);
      if ((step || app.when) && !isSwitchedOn(req, app.when)) step = undefined;
    } catch (error) {
      return next(toError(error));
    }
    if (!step) return next();
    const scope = new RequestScope(app.context, req, res);
    if (hasPlainMountPath(scope)) handleRequest(app, scope, next, step);
    else next();
  }

  /** The body of `application.run()`. With no host to pass a request to, one that nothing takes is a 404. */
  serveAlone(req: Request, res: Response, next: NextFunction): void {
    const { app } = this;
    handleRequest(app, new RequestScope(app.context, req, res), next, async (request) => {
      const response = isSwitchedOn(req, app.when) ? await this.pipeline(request) : UNHANDLED;
      if (response.unhandled) throw new HttpException(404);
      return response;
    });
  }

  /**
   * Chooses where a request starts. It returns nothing for a request that is certainly the host's, which then goes on
   * at no further cost. With no piped middleware it starts at the match. Otherwise it starts at `pipeline`, which
   * matches again after that middleware.
   */
  #firstStep(req: Request): Step | undefined {
    const { app } = this;
    const path = app.piped.pathAfter(pathOf(req));
    if (path === undefined) return this.pipeline;
    const match = app.match(path, req.method, req);
    if (!match) return undefined;
    return app.piped.queue.length > 0 ? this.pipeline : this.#runMatch.bind(this, match);
  }

  #runMatch(match: Match | FileBody, request: PikoRequest): Answer {
    if (match instanceof FileBody) return serveAsset(match, request);
    const scope = scopeOf(request);
    scope.existingState?.tool?.onRoute?.(this.app, match, scope.baseUrl);
    // A REST controller also answers the errors of its route's middleware.
    return withRecovery(runRoute.bind(undefined, match), match.endpoint.recover)(request);
  }
}

/** Runs the route's Express middleware, and then its endpoint. */
function runRoute(match: Match, request: PikoRequest): Answer {
  const routed = bindRoute(request, match);
  const route = expressRouteOf(match, routed);
  return route.run(routed, readBodyAndRun.bind(undefined, match.endpoint));
}

function readBodyAndRun(endpoint: Endpoint, request: PikoRequest): Answer {
  const reading = readBody(scopeOf(request));
  return reading ? reading.then(() => endpoint.run(request)) : endpoint.run(request);
}
