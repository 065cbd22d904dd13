import { AsyncResource } from 'node:async_hooks';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { checkMiddleware, type Middleware } from '../controller/filters';
import { nameOf, runInScope, through, type Step } from '../dispatch/pipeline';
import { toError } from '../core/errors';
import { andThen } from '../core/maybe-promise';
import { RequestScope } from '../core/scope';
import type { CompiledApp } from '../dispatch/compiled-app';
import { drainRefusedBody, ownBytesOf, removeUploadsOnClose } from '../http/body';
import { signalOfError } from '../http/exception';
import { showChanges } from '../http/hand-over';
import { PikoRequest, scopeOf } from '../http/request';
import { answered, isAnswered, PikoResponse } from '../http/response';
import { addHeaders, send } from '../http/send';
import { requireBootOf, whenBooted, type PikoHandler } from './piko-router';

const PASSED_ON = {};
const bridged = new WeakMap<object, Middleware>();

/** The Piko middleware behind a function that `toExpress` has made. Anything else stands for itself. */
export function bridgedBy(handler: unknown): unknown {
  return bridged.get(handler as object) ?? handler;
}

/**
 * Makes a Piko middleware an Express one. Give `router` when it needs that application's components.
 *
 * Express writes straight to the client, so `handler.handle()` resolves before the next handler runs, to an empty
 * response: headers added to it are sent with the host's answer. The host gets the request as it was
 * passed on, with its attributes in `res.locals`.
 */
export function toExpress(middleware: Middleware, router?: PikoHandler): RequestHandler {
  checkMiddleware(middleware, "toExpress()'s argument");
  const passOn: Step = (request) => {
    scopeOf(request).set(PASSED_ON, request);
    return answered(200);
  };

  function handle(compiled: CompiledApp | undefined, req: Request, res: Response, next: NextFunction): void {
    const scope = new RequestScope(compiled?.context, req, res);
    const leave = AsyncResource.bind(next);
    const finish = async (response: PikoResponse): Promise<void> => {
      const onward = scope.get<PikoRequest>(PASSED_ON);
      if (!onward || !isAnswered(response)) return andThen(drainRefusedBody(scope), () => send(res, response));
      addHeaders(res, response);
      Object.assign(res.locals, onward.getAttributes());
      await showChanges(onward);
      if (ownBytesOf(req)) (req as { rawBody?: unknown }).rawBody ??= ownBytesOf(req);
      for (const hook of scope.app?.beforeHost ?? []) await scope.enter(() => hook(scope));
      leave();
    };
    runInScope((request) => through([middleware], request, passOn), new PikoRequest(scope))
      .then(finish)
      .catch((error) => andThen(drainRefusedBody(scope), () => leave(signalOfError(toError(error)))))
      .finally(() => removeUploadsOnClose(scope));
  }

  const booting = router === undefined ? undefined : requireBootOf(router, "toExpress()'s second argument");
  const attached = booting?.then((internals) => internals.attach(middleware)).then(() => booting);
  const handler: RequestHandler = attached
    ? whenBooted(attached, handle)
    : (req, res, next) => handle(undefined, req, res, next);
  bridged.set(Object.defineProperty(handler, 'name', { value: nameOf(middleware) }), middleware);
  return handler;
}
