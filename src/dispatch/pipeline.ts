import { describe, PikoError } from '../core/errors';
import { andThen, attempt, type MaybePromise } from '../core/maybe-promise';
import { isPlainObject } from '../core/types';
import type { PikoRequest } from '../http/request';
import { PikoResponse } from '../http/response';
import type { Application } from '../app/application';

/** The rest of the queue, as a middleware sees it. */
export interface RequestHandler {
  /** Runs what comes next, and gives its response. */
  handle(request: PikoRequest): Promise<PikoResponse>;
}

/** Turns the request's `exception` attribute into a response. */
export interface ErrorHandler {
  /** If it fails, the host's error handlers take over. */
  handle(request: PikoRequest): PikoResponse | Promise<PikoResponse>;
}

/** Answers a request, or hands it on and may change the response on its way back. */
export interface Middleware {
  /** Gives a response of its own, or that of `handler.handle(request)`. */
  process(request: PikoRequest, handler: RequestHandler): PikoResponse | Promise<PikoResponse>;
  /** Called once, at boot. */
  attach?(application: Application): void | Promise<void>;
}

/** Unlike a `RequestHandler`, a step makes no promise unless it has something to wait for. */
export type Step = (request: PikoRequest) => MaybePromise<PikoResponse>;

export type Recover = (error: unknown, request: PikoRequest) => MaybePromise<PikoResponse>;

/** Chains middleware before `last`, once. With `recover`, each of them sees a failure further in as a response. */
export function compose(queue: readonly Middleware[], last: Step, recover?: Recover): Step {
  return queue.reduceRight<Step>(
    (next, middleware) => {
      // The request knows its scope, which a middleware that calls on from a shared timer has lost.
      const handler: RequestHandler = { handle: (request) => promised(next, request) };
      const check = (response: unknown): PikoResponse => checkResponse(response, `${nameOf(middleware)}.process()`);
      return recovering((request) => andThen(middleware.process(request, handler), check), recover);
    },
    recovering(last, recover),
  );
}

export function recovering(step: Step, recover: Recover | undefined): Step {
  if (!recover) return step;
  return (request) =>
    attempt(
      () => step(request),
      (error) => recover(error, request),
    );
}

export function promised(step: Step, request: PikoRequest): Promise<PikoResponse> {
  try {
    return Promise.resolve(request.scope.enter(() => step(request)));
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as it was thrown
    return Promise.reject(error);
  }
}

export function checkResponse(response: unknown, source: string): PikoResponse {
  if (response instanceof PikoResponse) return response;
  throw new PikoError('E_NO_RESPONSE', `${source} must return a PikoResponse, but returned ${describe(response)}.`);
}

export function checkMiddleware(candidate: unknown, role: string): void {
  if (typeof (candidate as Partial<Middleware> | null | undefined)?.process === 'function') return;
  const hint =
    typeof candidate === 'function' ? ' Wrap Express middleware in fromExpress(); create a class with new.' : '';
  throw new PikoError(
    'E_INVALID_MIDDLEWARE',
    `${role} must have a process() method, but is ${describe(candidate)}.${hint}`,
  );
}

export function nameOf(middleware: object): string {
  return isPlainObject(middleware) ? '(unnamed)' : middleware.constructor.name;
}
