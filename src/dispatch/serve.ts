import { AsyncResource } from 'node:async_hooks';
import type { NextFunction, Request, Response } from 'express';
import { reportError } from '../core/app-context';
import { toError } from '../core/errors';
import { andThen, attempt, synchronous, type MaybePromise } from '../core/maybe-promise';
import { RequestScope } from '../core/scope';
import { HttpException, keepErrorHeaders, publicFacts } from '../http/exception';
import { restoreHostState } from '../http/host-state';
import { removeUploadsOnClose } from '../http/body';
import { PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import { send } from '../http/send';
import { pathOf } from '../http/uri';
import { isEmptyOrDots } from '../router/pattern';
import type { Application } from '../app/application';
import { checkResponse, type Step } from './pipeline';

const ON_UNSENDABLE = {};
type Substitute = (error: Error) => MaybePromise<PikoResponse>;

/** Names who answers when the response fails before its first byte, as JSON with a cycle does. */
export function onUnsendable(scope: RequestScope, substitute: Substitute): void {
  scope.set(ON_UNSENDABLE, substitute);
}

/** Serves one request with a booted application. With no host (`alone`), what it does not own is its own 404. */
export function serve(app: Application, req: Request, res: Response, next: NextFunction, alone = false): void {
  let step: Step | undefined;
  try {
    const enabled = !app.when || synchronous(app.when(req), '"when" must answer at once, but is async.');
    // With nothing piped, a request for the host never enters the scope.
    if (enabled) step = app.queue ?? app.match(pathOf(req), req.method);
    if (step && !hasPlainMountPath(req)) step = undefined;
  } catch (error) {
    return next(toError(error));
  }
  step ??= alone ? notFound : undefined;
  if (step) new Exchange(app, req, res, next, alone).run(step);
  else next();
}

/** Express 4 reads `/v2//admin` as `/admin` under the mount `/v2`, where a guard on `/v2/admin` has not seen it. */
function hasPlainMountPath(req: Request): boolean {
  const { baseUrl } = req;
  if (!baseUrl) return true;
  return !baseUrl.slice(1).split('/').some(isEmptyOrDots) && !/^(\w+:\/\/|(?=\/))[^?]*\/\//.test(req.originalUrl);
}

function notFound(): never {
  throw new HttpException(404);
}

/** One request's way through the layer, and out to the client or back to the host. */
class Exchange {
  private readonly request: PikoRequest;
  /** Made before the scope is entered, so that the host carries on outside it. */
  private readonly hostContext = new AsyncResource('PikoHost');

  constructor(
    private readonly app: Application,
    req: Request,
    private readonly res: Response,
    private readonly next: NextFunction,
    private readonly alone: boolean,
  ) {
    this.request = new PikoRequest(new RequestScope(app.context, req, res));
  }

  run(step: Step): void {
    const { scope } = this.request;
    const respond = (): MaybePromise<void> =>
      andThen(step(this.request), (response) => {
        if (!response.unhandled) return this.deliver(response);
        if (this.alone || scope.owned) notFound();
        restoreHostState(scope);
        if (!this.res.headersSent) this.toHost();
      });
    void scope.enter(() =>
      andThen(
        attempt(respond, (error) => this.fail(toError(error))),
        () => removeUploadsOnClose(scope),
      ),
    );
  }

  private deliver(response: PikoResponse): MaybePromise<void> {
    const substitute = this.request.scope.get<Substitute>(ON_UNSENDABLE);
    if (!substitute) return send(this.res, response);
    return attempt(
      () => send(this.res, response),
      (error) => andThen(substitute(toError(error)), (other) => send(this.res, other)),
    );
  }

  private fail(error: Error): MaybePromise<void> {
    keepErrorHeaders(this.res, error);
    const { errorHandler } = this.app;
    if (!errorHandler || this.res.headersSent) return this.giveUp(error);
    const answer = (): MaybePromise<void> =>
      andThen(errorHandler.handle(this.request.withAttribute('exception', error)), (response) => {
        const sent = send(this.res, checkResponse(response, 'errorHandler.handle()'));
        if (publicFacts(error).status >= 500) reportError(error);
        return sent;
      });
    return attempt(answer, (failure) => {
      if (failure !== error) reportError(failure);
      this.giveUp(error);
    });
  }

  private giveUp(error: Error): void {
    const { res } = this;
    if (!res.headersSent) return this.toHost(error);
    // Half an answer has left. Cutting the connection is the only way to tell the client that it is not whole.
    if (!res.writableEnded) res.destroy();
    reportError(error);
  }

  private toHost(error?: Error): void {
    this.hostContext.runInAsyncScope(this.next, undefined, error);
  }
}
