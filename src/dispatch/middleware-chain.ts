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
 * The one adapter for Express middleware, used for a route's list and for `fromExpress()`. Express itself runs the
 * middleware, on a route whose last handler continues in the layer.
 */
export class MiddlewareChain {
  readonly #dispatch: Dispatch;
  readonly #isEmpty: boolean;

  /**
   * `build` puts the handlers on an Express route. A filter, unlike a route's list, stops once it has answered, and
   * may call `next()` a second time to no effect.
   */
  constructor(
    list: readonly RequestHandler[],
    build: (handlers: RequestHandler[]) => Dispatch,
    private readonly isFilter: boolean,
  ) {
    // The route's last handler, which continues with the `rest` that `run()` was given. It is named `action` because
    // tracers show the name.
    const action: RequestHandler = (req, _res, next) => {
      const runs = stateOf(req).middlewareRuns;
      const run = runs?.get(this);
      runs?.delete(this);
      run?.proceed(next);
    };
    this.#isEmpty = list.length === 0;
    this.#dispatch = build([...list.map(catchingRejections), action]);
  }

  /** Runs the middleware, then `rest` if the middleware calls `next()`. */
  run(request: PikoRequest, rest: Step): Answer {
    const runs = (scopeOf(request).state.middlewareRuns ??= new Map<MiddlewareChain, MiddlewareRun>());
    const earlier = runs.get(this);
    if (earlier && !earlier.isSettled) {
      // The last handler finds its run by `req` alone, so two runs for one request take turns.
      const retry = (): Answer => this.run(request, rest);
      return earlier.response.then(retry, retry);
    }
    const run = new MiddlewareRun(request, rest, this.#isEmpty ? undefined : new RequestSync(request), this.isFilter);
    runs.set(this, run);
    run.start(this.#dispatch);
    return run.answer;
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
