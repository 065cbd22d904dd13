import type { NextFunction, Request, RequestHandler } from 'express';
import { toError } from '../core/errors';
import { andThen, isPromise } from '../core/maybe-promise';
import type { RequestScope } from '../core/scope';
import { scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import { Bridge, ListBridge } from './request-sync';
import type { Step } from './pipeline';
import { MiddlewareRun, type Dispatch } from './middleware-run';

/** Express middleware that Express itself runs, with the rest of the layer as its last handler. */
export class MiddlewareChain {
  readonly #dispatch: Dispatch;
  readonly #isEmpty: boolean;
  readonly #visits = new WeakMap<Request, MiddlewareRun>();

  /** A filter, unlike a route's list, stops once it has answered, and may call `next()` twice to no effect. */
  constructor(
    list: readonly RequestHandler[],
    build: (handlers: RequestHandler[]) => Dispatch,
    private readonly isFilter: boolean,
  ) {
    const visits = this.#visits;
    const action: RequestHandler = (req, _res, next) => {
      const visit = visits.get(req);
      // Express calls this once, and an entry that stays is work for the collector.
      visits.delete(req);
      visit?.proceed(next);
    };
    this.#isEmpty = list.length === 0;
    this.#dispatch = build([...list.map(catchingRejections), action]);
  }

  run(request: PikoRequest, rest: Step): Answer {
    const bridge = this.#isEmpty ? new Bridge(request, rest) : new ListBridge(request, rest);
    return andThen(bridge.enter(), () => this.#visit(scopeOf(request), bridge));
  }

  #visit(scope: RequestScope, bridge: Bridge): Answer {
    // The last handler knows a visit only by its `req`, so two at once take turns.
    const earlier = this.#visits.get(scope.req)?.pending;
    if (earlier) return earlier.then(() => this.#visit(scope, bridge));
    const visit = new MiddlewareRun(scope, bridge, this.isFilter);
    this.#visits.set(scope.req, visit);
    return visit.begin(this.#dispatch);
  }
}

/** Express 4 leaves a rejection unhandled, which ends the process. */
function catchingRejections(handler: RequestHandler): RequestHandler {
  const caught = (...args: Parameters<RequestHandler>): void => {
    const result: unknown = handler(...args);
    if (isPromise(result))
      result.then(undefined, (error: unknown) => (args.at(-1) as NextFunction)(error || toError(error)));
  };
  // Express knows an error handler by its length, and tracers name a function.
  return Object.defineProperties(caught, { length: { value: handler.length }, name: { value: handler.name } });
}
