import type { NextFunction } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import { isPromise } from '../core/maybe-promise';
import { keepScope, type RequestScope } from '../core/scope';
import { removeUploadsOnClose } from '../http/body';
import { errorOfSignal } from '../http/exception';
import { scopeOf, type PikoRequest } from '../http/request';
import { answered, isAnswered, type Answer, type PikoResponse } from '../http/response';
import { onResponseClose } from '../http/response-close';
import type { Dispatch } from './middleware-chain';
import type { Step } from './pipeline';
import type { RequestSync } from './request-sync';
import { passToHost } from './result';

type Outcome = { response: PikoResponse } | { error: unknown };

/**
 * One request's way through a `MiddlewareChain`. The first of these settles `response`:
 *
 * - The middleware calls `next()`, and the rest of the layer gives a response or an error: `proceed`.
 * - The middleware leaves the route, with `next(error)`, `next('route')` or `next('router')`: `#onLeave`.
 * - The middleware answers by itself: `#onClose`.
 */
export class MiddlewareRun {
  readonly response: Promise<PikoResponse>;
  #resolve!: (response: PikoResponse) => void;
  #reject!: (error: unknown) => void;
  #outcome: Outcome | undefined;
  #hasProceeded = false;
  /** The outcome that the last handler is leaving the route with, and the error that it has given to Express. */
  #leaving: { outcome: Outcome; error: Error | undefined } | undefined;
  readonly #scope: RequestScope;
  /** Middleware may call `next()` from a timer or a socket that another request has opened. */
  readonly #inScope = keepScope();

  constructor(
    private readonly request: PikoRequest,
    private readonly rest: Step,
    private readonly sync: RequestSync | undefined,
    private readonly isFilter: boolean,
  ) {
    this.#scope = scopeOf(request);
    this.response = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** The response itself if it is there already, so that the caller need not wait. */
  get answer(): Answer {
    return this.#outcome && 'response' in this.#outcome ? this.#outcome.response : this.response;
  }

  get isSettled(): boolean {
    return this.#outcome !== undefined;
  }

  start(dispatch: Dispatch): void {
    const replacingBody = this.sync?.writeToReq();
    if (replacingBody) replacingBody.then(() => this.#dispatch(dispatch)).catch((error) => this.#settle({ error }));
    else this.#dispatch(dispatch);
  }

  #dispatch(dispatch: Dispatch): void {
    const { req, res } = this.#scope;
    dispatch(req, res, (signal?: unknown) => this.#inScope(() => this.#onLeave(signal)));
    if (!this.isSettled && !this.#hasProceeded) onResponseClose(res, () => this.#onClose());
  }

  /** Express calls this as the route's last handler, so the action has the async context that the middleware has set. */
  proceed(next: NextFunction): void {
    if (this.isFilter && (this.isSettled || this.#scope.res.writableEnded)) return;
    this.#hasProceeded = true;
    void this.#inScope(() => this.#runRest(next));
  }

  async #runRest(next: NextFunction): Promise<void> {
    try {
      let response = this.sync ? this.sync.continueWith(this.rest) : this.rest(this.request);
      if (isPromise(response)) response = await response;
      // Something else has ended the request meanwhile, as a timeout middleware does.
      if (this.isSettled) removeUploadsOnClose(this.#scope);
      else if (response.unhandled) this.#leave(next, { response });
      else this.#settle({ response });
    } catch (error) {
      if (!this.isSettled) return this.#leave(next, { error });
      reportError(error, this.#scope);
      removeUploadsOnClose(this.#scope);
    }
  }

  /** Leaves the route through Express's `next`, so that a tracer sees the error or drops the route's name. */
  #leave(next: NextFunction, outcome: Outcome): void {
    const error = 'error' in outcome ? toError(outcome.error) : undefined;
    this.#leaving = { outcome, error };
    next(error ?? 'route');
  }

  #onLeave(signal: unknown): void {
    const error = signal && signal !== 'route' && signal !== 'router' ? errorOfSignal(signal) : undefined;
    if (this.#outcome) return this.#onLateLeave(this.#outcome, error);
    // A second `next()` of some middleware may get here before the last handler's.
    const own = this.#leaving?.error === error ? this.#leaving?.outcome : undefined;
    const isSecondNextOfFilter = this.isFilter && this.#hasProceeded && !own && !error;
    if (isSecondNextOfFilter) return;
    // Loggers read `req` after the answer has left, so it is restored only for a request that goes on.
    if (!this.#scope.res.headersSent) this.sync?.restore();
    this.#settle(
      own ?? (error ? { error } : { response: passToHost(this.#scope, signal === 'router' ? 'router' : 'route') }),
    );
  }

  /** `res.render` and `res.sendFile` report a failure this way, after the action that called them has returned. */
  #onLateLeave(outcome: Outcome, error: Error | undefined): void {
    const { exit, res } = this.#scope;
    const isOpen = exit && !res.headersSent;
    if (error && isOpen) void exit.fail(error);
    else if (error) reportError(error, this.#scope);
    else if (isOpen && !this.isFilter && this.#hasProceeded && 'response' in outcome && isAnswered(outcome.response))
      exit.next();
  }

  #onClose(): void {
    if (!this.isSettled && !this.#hasProceeded) this.#settle({ response: answered(this.#scope.res.statusCode) });
  }

  #settle(outcome: Outcome): void {
    this.#outcome = outcome;
    if ('error' in outcome) this.#reject(outcome.error);
    else this.#resolve(outcome.response);
  }
}
