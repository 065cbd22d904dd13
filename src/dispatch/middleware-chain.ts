import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { toError } from '../core/errors';
import { isPromise } from '../core/maybe-promise';
import { stateOf } from '../core/request-state';
import { scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import { MiddlewareRun } from './middleware-run';
import type { Step } from './pipeline';
import { RequestSync } from './request-sync';

/** Has Express run a route's functions. Express calls `done` when the request leaves the route. */
export type Dispatch = (req: Request, res: Response, done: NextFunction) => void;

/**
 * A route's list behaves exactly as on Express. A filter stops once it has answered, and may call `next()` a second
 * time to no effect.
 */
export type ChainKind = 'route' | 'filter';

/**
 * The one adapter for Express middleware, used for a route's list and for `fromExpress()`. Express itself runs the
 * middleware, on a route whose last handler continues in the layer.
 */
export class MiddlewareChain {
  readonly #dispatch: Dispatch;
  readonly #isEmpty: boolean;
  /** The run that is being started. Most reach the last handler before `run()` returns, and need no other record. */
  #starting: MiddlewareRun | undefined;

  /** `build` puts the handlers on an Express route. */
  constructor(
    private readonly kind: ChainKind,
    list: readonly RequestHandler[],
    build: (handlers: RequestHandler[]) => Dispatch,
  ) {
    // The route's last handler, which continues with the `rest` that `run()` was given. It is named `action` because
    // tracers show the name.
    const action: RequestHandler = (req, _res, next) => {
      const run = this.#starting?.scope.req === req ? this.#starting : stateOf(req).middlewareRuns?.get(this);
      run?.proceed(next);
    };
    this.#isEmpty = list.length === 0;
    this.#dispatch = build([...list.map(catchingRejections), action]);
  }

  /** Runs the middleware, then `rest` if the middleware calls `next()`. */
  run(request: PikoRequest, rest: Step): Answer {
    const scope = scopeOf(request);
    const earlier = scope.existingState?.middlewareRuns?.get(this);
    if (earlier?.isInMiddleware) {
      // The last handler finds its run by `req` alone, so two runs for one request take turns.
      const retry = (): Answer => this.run(request, rest);
      return earlier.promise.then(retry, retry);
    }
    const run = new MiddlewareRun(this.kind, request, rest, this.#isEmpty ? undefined : new RequestSync(request));
    const outer = this.#starting;
    this.#starting = run;
    try {
      run.start(this.#dispatch);
    } finally {
      this.#starting = outer;
    }
    if (!run.hasProceeded) (scope.state.middlewareRuns ??= new Map()).set(this, run);
    return run.response ?? run.promise;
  }
}

/** Passes a rejection to `next`. Express 4 would leave it unhandled, which ends the process. */
function catchingRejections(handler: RequestHandler): RequestHandler {
  const caught = (...args: Parameters<RequestHandler>): void => {
    const result: unknown = handler(...args);
    if (isPromise(result))
      result.then(undefined, (error: unknown) => (args.at(-1) as NextFunction)(error || toError(error)));
  };
  // Express knows an error handler by its length, and tracers show a function's name.
  return Object.defineProperties(caught, { length: { value: handler.length }, name: { value: handler.name } });
}
