import { AsyncResource } from 'node:async_hooks';
import type { NextFunction } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import type { RequestExit, RequestScope } from '../core/scope';
import { drainRefusedBody, removeUploadsOnClose } from '../http/body';
import { HttpException, keepErrorHeaders, publicFacts, signalOfError } from '../http/exception';
import { restoreHostState } from '../http/host-state';
import { PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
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

  async respond(step: Step): Promise<void> {
    try {
      const response = await step(new PikoRequest(this.scope));
      if (response.unhandled) this.#passToHost();
      else await this.#send(response);
    } catch (error) {
      await this.fail(error);
    } finally {
      removeUploadsOnClose(this.scope);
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

  async #send(response: PikoResponse): Promise<void> {
    const { scope } = this;
    await drainRefusedBody(scope);
    try {
      await send(scope.res, response);
    } catch (error) {
      // Sending fails when the JSON has a cycle, for example. A REST controller answers that like its other errors.
      const { recoverFromSend } = scope;
      if (!recoverFromSend) throw error;
      await send(scope.res, await recoverFromSend(error));
    }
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
