import { AsyncResource } from 'node:async_hooks';
import type { NextFunction } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import { isPromise } from '../core/maybe-promise';
import type { RequestExit, RequestScope } from '../core/scope';
import { drainRefusedBody, removeUploadsOnClose } from '../http/body';
import { HttpException, keepErrorHeaders, publicFacts, signalOfError } from '../http/exception';
import { restoreHostState } from '../http/host-state';
import { PikoRequest } from '../http/request';
import { send } from '../http/send';
import type { CompiledApp } from './compiled-app';
import { checkResponse, type Step } from './pipeline';

/** Runs a request through a step, then ends it in one of three ways: a response, an error, or the host's `next()`. */
export function handleRequest(app: CompiledApp, scope: RequestScope, next: NextFunction, step: Step): void {
  const responder = (scope.exit = new Responder(app, scope, next));
  void scope.enter(() => responder.respond(step));
}

class Responder implements RequestExit {
  /** Made before the scope is entered, so that the host's handlers run in their own async context and not in ours. */
  readonly #hostContext = new AsyncResource('PikoHost');

  constructor(
    private readonly app: CompiledApp,
    private readonly scope: RequestScope,
    private readonly hostNext: NextFunction,
  ) {}

  /** Only promises are awaited, because under AsyncLocalStorage each `await` has a cost. */
  async respond(step: Step): Promise<void> {
    const { scope } = this;
    try {
      let response = step(new PikoRequest(scope));
      if (isPromise(response)) response = await response;
      if (response.unhandled) return this.#passToHost();
      const draining = drainRefusedBody(scope);
      if (draining) await draining;
      try {
        const sending = send(scope.res, response);
        if (sending) await sending;
      } catch (error) {
        // Sending fails when the JSON has a cycle, for example. A REST controller answers that like its other errors.
        if (!scope.recoverFromSend) throw error;
        await send(scope.res, await scope.recoverFromSend(error));
      }
    } catch (error) {
      await this.fail(error);
    } finally {
      removeUploadsOnClose(scope);
    }
  }

  next(signal?: unknown): void {
    this.#hostContext.runInAsyncScope(this.hostNext, undefined, signal);
  }

  async fail(thrown: unknown): Promise<void> {
    const { scope } = this;
    await drainRefusedBody(scope);
    if (!scope.onHostRoute) return this.#showError(toError(thrown));
    if (thrown instanceof HttpException) keepErrorHeaders(scope.res, thrown);
    // The host's route gets the value that was thrown. A falsy one is wrapped, or Express would carry on.
    this.next(thrown ? signalOfError(thrown) : toError(thrown));
  }

  /**
   * Ends a request that got no response. One that matched a route (`owned`) is a 404, unless `pass()` or
   * `next('route')` gave it to the host. Any other goes on to the host with the changes of piped middleware undone.
   */
  #passToHost(): void {
    const { scope } = this;
    if (scope.owned) {
      if (!scope.passed) throw new HttpException(404);
      // As after `next()` on an Express route, what the middleware and the action have set on `req` and `res` stays.
      this.next(scope.onHostRoute ? scope.passSignal : undefined);
    } else if (!scope.res.headersSent) {
      restoreHostState(scope);
      this.next();
    }
  }

  /** Answers an error of one of the layer's own routes with the application's `errorHandler`, if it has one. */
  async #showError(error: Error): Promise<void> {
    const { res } = this.scope;
    keepErrorHeaders(res, error);
    const errorHandler = this.app.errorHandler();
    if (errorHandler && !res.headersSent) {
      try {
        const response = await errorHandler.handle(new PikoRequest(this.scope).withAttribute('exception', error));
        const sending = send(res, checkResponse(response, 'errorHandler.handle()'));
        if (publicFacts(error).status >= 500) reportError(error);
        return await sending;
      } catch (failure) {
        if (failure !== error) reportError(failure);
      }
    }
    if (!res.headersSent) return this.next(signalOfError(error));
    // Part of an answer has left. Closing the connection is the only way to tell the client that it is incomplete.
    if (!res.writableEnded) res.destroy();
    reportError(error);
  }
}
