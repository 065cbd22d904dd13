import type { NextFunction } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import { isPromise } from '../core/maybe-promise';
import { keepScope, type RequestScope } from '../core/scope';
import { removeUploadsOnClose } from '../http/body';
import { errorOfSignal } from '../http/exception';
import { scopeOf, type PikoRequest } from '../http/request';
import { answered, isAnswered, type PikoResponse } from '../http/response';
import { onResponseClose } from '../http/response-close';
import type { ChainKind, Dispatch } from './middleware-chain';
import type { Step } from './pipeline';
import type { RequestSync } from './request-sync';
import { passToHost } from './result';

type Outcome = { response: PikoResponse } | { error: unknown };

/**
 * One request's way through a `MiddlewareChain`. The first of these three decides its outcome:
 *
 * - The middleware calls `next()`, and the rest of the layer gives a response or an error: `proceed`.
 * - The middleware leaves the route, with `next(error)`, `next('route')` or `next('router')`: `#onLeave`.
 * - The middleware answers by itself: `#onClose`.
 */
export class MiddlewareRun {
  readonly scope: RequestScope;
  /** Whether the request has reached the route's last handler. */
  hasProceeded = false;
  #outcome: Outcome | undefined;
  #promise: Promise<PikoResponse> | undefined;
  #onSettled: (() => void) | undefined;
  /** The outcome that the last handler is leaving the route with, and the error that it has given to Express. */
  #leaving: { outcome: Outcome; error: Error | undefined } | undefined;
  /** Middleware may call `next()` from a timer or a socket that another request has opened. */
  readonly #inScope = keepScope();

  constructor(
    private readonly kind: ChainKind,
    private readonly request: PikoRequest,
    private readonly rest: Step,
    private readonly sync: RequestSync | undefined,
  ) {
    this.scope = scopeOf(request);
  }

  get isInMiddleware(): boolean {
    return !this.#outcome && !this.hasProceeded;
  }

  /** The response, if it is there already. */
  get response(): PikoResponse | undefined {
    return this.#outcome && 'response' in this.#outcome ? this.#outcome.response : undefined;
  }

  get promise(): Promise<PikoResponse> {
    return (this.#promise ??= this.#waitForOutcome());
  }

  async #waitForOutcome(): Promise<PikoResponse> {
    if (!this.#outcome) await new Promise<void>((resolve) => (this.#onSettled = resolve));
    const outcome = this.#outcome!;
    if ('error' in outcome) throw outcome.error;
    return outcome.response;
  }

  start(dispatch: Dispatch): void {
    const replacingBody = this.sync?.writeToReq();
    if (replacingBody) replacingBody.then(() => this.#dispatch(dispatch)).catch((error) => this.#settle({ error }));
    else this.#dispatch(dispatch);
  }

  #dispatch(dispatch: Dispatch): void {
    const { req, res } = this.scope;
    dispatch(req, res, (signal?: unknown) => this.#inScope(() => this.#onLeave(signal)));
    if (this.isInMiddleware) onResponseClose(res, () => this.#onClose());
  }

  /** Express calls this as the route's last handler, so the action has the async context that the middleware has set. */
  proceed(next: NextFunction): void {
    const isOver = this.kind === 'filter' && (this.#outcome || this.scope.res.writableEnded);
    if (this.hasProceeded || isOver) return;
    this.hasProceeded = true;
    void this.#inScope(() => this.#runRest(next));
  }

  async #runRest(next: NextFunction): Promise<void> {
    try {
      let response = this.sync ? this.sync.continueWith(this.rest) : this.rest(this.request);
      if (isPromise(response)) response = await response;
      // Something else has ended the request meanwhile, as a timeout middleware does.
      if (this.#outcome) removeUploadsOnClose(this.scope);
      else if (response.unhandled) this.#leave(next, { response });
      else this.#settle({ response });
    } catch (error) {
      if (!this.#outcome) return this.#leave(next, { error });
      reportError(error, this.scope);
      removeUploadsOnClose(this.scope);
    }
  }

  /** Leaves the route through Express's `next`, so that a tracer sees the error or drops the route's name. */
  #leave(next: NextFunction, outcome: Outcome): void {
    const error = 'error' in outcome ? toError(outcome.error) : undefined;
    this.#leaving = { outcome, error };
    next(error ?? 'route');
  }

  /** Express calls this when the request leaves the route: after `#leave`, or because middleware has asked for it. */
  #onLeave(signal: unknown): void {
    const error = signal && signal !== 'route' && signal !== 'router' ? errorOfSignal(signal) : undefined;
    if (this.#outcome) return error ? this.#onLateError(error) : this.#onLateNext();
    // The errors are compared, because a second `next()` of some middleware may get here before `#leave` does.
    if (this.#leaving && this.#leaving.error === error) return this.#settleAndRestore(this.#leaving.outcome);
    if (error) return this.#settleAndRestore({ error });
    const isSecondNextOfFilter = this.kind === 'filter' && this.hasProceeded;
    if (isSecondNextOfFilter) return;
    this.#settleAndRestore({ response: passToHost(this.scope, signal === 'router' ? 'router' : 'route') });
  }

  /** `res.render` and `res.sendFile` report a failure this way, after the action that called them has returned. */
  #onLateError(error: Error): void {
    const { exit, res } = this.scope;
    if (exit && !res.headersSent) void exit.fail(error);
    else reportError(error, this.scope);
  }

  /** An action that answers by itself may call `req.next()` after it has returned. The host then gets the request. */
  #onLateNext(): void {
    const { exit, res } = this.scope;
    const answersItself = this.hasProceeded && this.response !== undefined && isAnswered(this.response);
    if (this.kind === 'route' && answersItself && !res.headersSent) exit?.next();
  }

  #onClose(): void {
    if (this.isInMiddleware) this.#settle({ response: answered(this.scope.res.statusCode) });
  }

  /** Loggers read `req` after the answer has left, so it is restored only for a request that goes on. */
  #settleAndRestore(outcome: Outcome): void {
    if (!this.scope.res.headersSent) this.sync?.restore();
    this.#settle(outcome);
  }

  #settle(outcome: Outcome): void {
    this.#outcome = outcome;
    this.#onSettled?.();
  }
}
