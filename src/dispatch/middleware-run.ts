import type { NextFunction, Request, Response } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import { andThen, attempt } from '../core/maybe-promise';
import { keepScope, type RequestScope } from '../core/scope';
import { removeUploadsOnClose } from '../http/body';
import { errorOfSignal } from '../http/exception';
import { answered, isAnswered, type Answer, type PikoResponse } from '../http/response';
import { onResponseClose } from '../http/response-close';
import type { Bridge } from './request-sync';
import { passToHost } from './result';

/** Express's own way of running functions in turn: a Router or a Route. */
export type Dispatch = (req: Request, res: Response, done: NextFunction) => void;

/** One request in a list. The first outcome counts: the layer's response, the list's own answer, or its leaving. */
export class MiddlewareRun {
  /** There while the outcome is awaited. */
  pending: Promise<void> | undefined;
  private outcome: (() => PikoResponse) | undefined;
  private wake: (() => void) | undefined;
  /** The outcome for which the last handler is leaving the list, and the error that it leaves with. */
  private leaving: { outcome: () => PikoResponse; error: Error | undefined } | undefined;
  private hasProceeded = false;
  private answersItself = false;
  private readonly inScope = keepScope();

  constructor(
    private readonly scope: RequestScope,
    private readonly bridge: Bridge,
    private readonly isFilter: boolean,
  ) {}

  begin(dispatch: Dispatch): Answer {
    const { req, res } = this.scope;
    dispatch(req, res, (signal?: unknown) => this.inScope(() => this.done(signal)));
    if (!this.outcome && !this.hasProceeded) onResponseClose(res, () => this.closed());
    if (this.outcome) return this.outcome();
    this.pending = new Promise((wake) => (this.wake = wake));
    return this.pending.then(() => this.outcome!());
  }

  /** Called by Express, so that the action has the async context that the middleware has given it. */
  proceed(next: NextFunction): void {
    if (this.isFilter && (this.outcome || this.scope.res.writableEnded)) return;
    this.hasProceeded = true;
    // Leaving by `next` lets Express and its tracers take back what they have set up for the route.
    const leave = (outcome: () => PikoResponse, error?: Error): void => {
      this.leaving = { outcome, error };
      next(error ?? 'router');
    };
    const respond = (response: PikoResponse): void => {
      if (this.outcome) return removeUploadsOnClose(this.scope);
      if (response.unhandled) return leave(() => response);
      this.answersItself = isAnswered(response);
      this.settle(() => response);
    };
    const fail = (error: unknown): void => {
      if (!this.outcome) return leave(throwing(error), toError(error));
      reportError(error, this.scope);
      removeUploadsOnClose(this.scope);
    };
    void this.inScope(() => attempt(() => andThen(this.bridge.onward(), respond), fail));
  }

  private done(signal: unknown): void {
    const { scope } = this;
    const error = signal && signal !== 'route' && signal !== 'router' ? errorOfSignal(signal) : undefined;
    // A second `next()` of some middleware may get out of the Router ahead of the last handler's.
    const leaving = this.leaving?.error === error ? this.leaving?.outcome : undefined;
    if (this.outcome) {
      // `res.render` and `res.sendFile` fail this way, after the action that called them has returned.
      if (scope.interrupt && !scope.res.headersSent && (error || (this.answersItself && !this.isFilter)))
        scope.interrupt(error);
      else if (error) reportError(error, scope);
    } else if (leaving || error || !(this.isFilter && this.hasProceeded)) {
      // Loggers read `req` once an answer has left, so only a request that goes on needs it back.
      if (!scope.res.headersSent) this.bridge.leave();
      this.settle(leaving ?? (error ? throwing(error) : () => passToHost(scope)));
    }
  }

  private closed(): void {
    if (!this.outcome && !this.hasProceeded) this.settle(() => answered(this.scope.res.statusCode));
  }

  private settle(outcome: () => PikoResponse): void {
    this.outcome = outcome;
    this.pending = undefined;
    this.wake?.();
  }
}

function throwing(error: unknown): () => never {
  return () => {
    throw error;
  };
}
