import type { NextFunction, Request, RequestHandler } from 'express';
import { toError } from '../core/errors';
import { andThen, isPromise, type MaybePromise } from '../core/maybe-promise';
import { showChanges, takeChanges } from '../http/hand-over';
import { rememberHostState } from '../http/host-state';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import type { Step } from './pipeline';
import { Visit, type Bridge, type Dispatch } from './visit';

/** Express middleware that Express itself runs, with the rest of the layer as its last handler. */
export class ExpressList {
  readonly #dispatch: Dispatch;
  readonly #isEmpty: boolean;
  readonly #visits = new WeakMap<Request, Visit>();

  /** A filter, unlike a route's list, stops once it has answered, and may call `next()` twice to no effect. */
  constructor(
    list: readonly RequestHandler[],
    build: (handlers: RequestHandler[]) => Dispatch,
    private readonly isFilter: boolean,
  ) {
    const visits = this.#visits;
    const action: RequestHandler = (req, _res, next) => visits.get(req)!.proceed(next);
    this.#isEmpty = list.length === 0;
    this.#dispatch = build([...list.map(catchingRejections), action]);
  }

  run(request: PikoRequest, rest: Step): Answer {
    const scope = scopeOf(request);
    const start = (bridge: Bridge): Answer => {
      const visit = new Visit(scope, bridge, this.isFilter);
      this.#visits.set(scope.req, visit);
      return visit.begin(this.#dispatch);
    };
    if (this.#isEmpty) return start({ onward: () => rest(request), leave() {} });
    return andThen(bridge(request, rest), start);
  }
}

function bridge(request: PikoRequest, rest: Step): MaybePromise<Bridge> {
  const scope = scopeOf(request);
  const { req, res, app } = scope;
  rememberHostState(scope);
  const before = { url: req.url, method: req.method };
  const prototypes = [req, res].map((each) => [each, Reflect.getPrototypeOf(each)] as const);
  return andThen(showChanges(request), () => {
    const shown = { url: req.url, method: req.method };
    let hasLeft = false;
    const leave = (): void => {
      if (hasLeft) return;
      hasLeft = true;
      // An Express app gives both its own settings through their prototypes, and only `app.use` undoes that.
      for (const [each, prototype] of prototypes) Reflect.setPrototypeOf(each, prototype);
      // Piped middleware rewrites for the layer alone, since the request may yet be the host's.
      for (const name of ['url', 'method'] as const)
        if (!routingOf(request) || req[name] === shown[name]) req[name] = before[name];
    };
    const onward = (): Answer => {
      const changed = takeChanges(request, shown);
      leave();
      const told = app?.afterExpress.reduce<MaybePromise<void>>(
        (done, hook) => andThen(done, () => hook(scope)),
        undefined,
      );
      return andThen(told, () => rest(changed));
    };
    return { onward, leave };
  });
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
