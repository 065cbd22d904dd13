import { AsyncResource } from 'node:async_hooks';
import type { NextFunction } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import { andThen, attempt, type MaybePromise } from '../core/maybe-promise';
import type { RequestScope } from '../core/scope';
import { drainRefusedBody, removeUploadsOnClose } from '../http/body';
import { HttpException, keepErrorHeaders, publicFacts, signalOfError } from '../http/exception';
import { restoreHostState } from '../http/host-state';
import { PikoRequest, scopeOf } from '../http/request';
import type { Answer, PikoResponse } from '../http/response';
import { send } from '../http/send';
import { checkResponse, type Step } from './pipeline';
import type { CompiledApp } from './compiled-app';

/** Where a scope keeps who answers if the response fails before its first byte, as JSON with a cycle does. */
export const ON_UNSENDABLE = {};
type ToHost = (error?: Error) => void;

/** Runs `respond` in the request's scope, and leads out of it: to the client, the error handler or the host. */
export function handleRequest(
  compiled: CompiledApp,
  scope: RequestScope,
  next: NextFunction,
  respond: Step,
  alone: boolean,
): void {
  const request = new PikoRequest(scope);
  // Made before the scope is entered, so that the host carries on outside it.
  const hostContext = new AsyncResource('PikoHost');
  const toHost: ToHost = (error) => hostContext.runInAsyncScope(next, undefined, error && signalOfError(error));
  const failWith = (error: unknown): MaybePromise<void> =>
    andThen(drainRefusedBody(scope), () => fail(compiled, request, toError(error), toHost));
  const conclude = (response: PikoResponse): MaybePromise<void> => {
    if (!response.unhandled) return andThen(drainRefusedBody(scope), () => deliver(scope, response));
    if (alone || (scope.owned && !scope.passed)) throw new HttpException(404);
    // As after `next()` on an Express route, what a route's middleware and action have set stays.
    if (!scope.owned) restoreHostState(scope);
    if (scope.owned || !scope.res.headersSent) toHost();
  };
  // Named first: V8 puts a function that is assigned straight to a field in its old space, which keeps the request.
  const interrupt: ToHost = (error) => void (error ? failWith(error) : toHost());
  scope.interrupt = interrupt;
  const work = (): MaybePromise<void> => attempt(() => andThen(respond(request), conclude), failWith);
  void scope.enter(() => andThen(work(), () => removeUploadsOnClose(scope)));
}

function deliver(scope: RequestScope, response: PikoResponse): MaybePromise<void> {
  const substitute = scope.get<(error: Error) => Answer>(ON_UNSENDABLE);
  if (!substitute) return send(scope.res, response);
  return attempt(
    () => send(scope.res, response),
    (error) => andThen(substitute(toError(error)), (other) => send(scope.res, other)),
  );
}

function fail(compiled: CompiledApp, request: PikoRequest, error: Error, toHost: ToHost): MaybePromise<void> {
  const { res } = scopeOf(request);
  const giveUp = (): void => {
    if (!res.headersSent) return toHost(error);
    // Half an answer has left. Cutting the connection is the only way to tell the client that it is not whole.
    if (!res.writableEnded) res.destroy();
    reportError(error);
  };
  keepErrorHeaders(res, error);
  const errorHandler = compiled.errorHandler();
  if (!errorHandler || res.headersSent) return giveUp();
  const answer = (): MaybePromise<void> =>
    andThen(errorHandler.handle(request.withAttribute('exception', error)), (response) => {
      const sent = send(res, checkResponse(response, 'errorHandler.handle()'));
      if (publicFacts(error).status >= 500) reportError(error);
      return sent;
    });
  return attempt(answer, (failure) => {
    if (failure !== error) reportError(failure);
    giveUp();
  });
}
