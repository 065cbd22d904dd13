import { AsyncResource } from 'node:async_hooks';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { checkMiddleware, type Middleware } from '../controller/filters';
import type { AppContext } from '../core/app-context';
import { toError } from '../core/errors';
import { RequestScope } from '../core/scope';
import { composeMiddleware, nameOf, runInScope, type Step } from '../dispatch/pipeline';
import { drainRefusedBody, ownBytesOf, removeUploadsOnClose } from '../http/body';
import { signalOfError } from '../http/exception';
import { writeChangesToReq } from '../http/hand-over';
import { PikoRequest, scopeOf } from '../http/request';
import { answered, isAnswered, type PikoResponse } from '../http/response';
import { addHeaders, send } from '../http/send';
import { Boot, requireBootOf } from './boot';
import type { PikoHandler } from './piko-router';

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
  const handler = router === undefined ? withoutApplication(middleware) : inApplication(middleware, router);
  bridged.set(Object.defineProperty(handler, 'name', { value: nameOf(middleware) }), middleware);
  return handler;
}

function withoutApplication(middleware: Middleware): RequestHandler {
  return (req, res, next) => void run(middleware, undefined, req, res, next);
}

function inApplication(middleware: Middleware, router: PikoHandler): RequestHandler {
  const { done } = requireBootOf(router, "toExpress()'s second argument");
  const attached = new Boot(done.then((app) => app.attach(middleware)).then(() => done));
  // Each request gets the failure, and `ready` has it too if the boot has failed.
  attached.done.catch(() => undefined);
  return attached.handlerFor(
    ({ compiled }) =>
      (req, res, next) =>
        void run(middleware, compiled.context, req, res, next),
  );
}

async function run(
  middleware: Middleware,
  app: AppContext | undefined,
  req: Request,
  res: Response,
  next: NextFunction,
): Promise<void> {
  const scope = new RequestScope(app, req, res);
  // Bound before the scope is entered, so that the host carries on outside it.
  const hostNext = AsyncResource.bind(next);
  let passedOn: PikoRequest | undefined;
  const passOn: Step = (request) => {
    passedOn = request;
    return answered(200);
  };
  try {
    const response = await runInScope(composeMiddleware([middleware], passOn), new PikoRequest(scope));
    if (passedOn && isAnswered(response)) {
      await handToHost(passedOn, response);
      hostNext();
    } else {
      await drainRefusedBody(scope);
      await send(res, response);
    }
  } catch (error) {
    await drainRefusedBody(scope);
    hostNext(signalOfError(toError(error)));
  } finally {
    removeUploadsOnClose(scope);
  }
}

/** Writes the middleware's changes to `req` and `res`, where the host's next handlers can see them. */
async function handToHost(request: PikoRequest, response: PikoResponse): Promise<void> {
  const scope = scopeOf(request);
  const { req, res } = scope;
  addHeaders(res, response);
  Object.assign(res.locals, request.getAttributes());
  await writeChangesToReq(request);
  if (ownBytesOf(scope)) (req as { rawBody?: unknown }).rawBody ??= ownBytesOf(scope);
  for (const hook of scope.app?.beforeHost ?? []) await scope.enter(() => hook(scope));
}
