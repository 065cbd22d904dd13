import { refuseOtherCopy } from '../core/copies';
import { describe, PikoError } from '../core/errors';
import { andThen, attempt } from '../core/maybe-promise';
import { isPlainObject } from '../core/types';
import { scopeOf, type PikoRequest } from '../http/request';
import { PikoResponse, type Answer } from '../http/response';
import type { Endpoint, CompiledApp } from './compiled-app';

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

/** A piped middleware or a filter. */
export interface Processor {
  process(request: PikoRequest, handler: RequestHandler): Answer;
}

/** Unlike a `RequestHandler`, a step makes no promise unless it has something to wait for. */
export type Step = (request: PikoRequest) => Answer;

export type Recover = (error: unknown, request: PikoRequest) => Answer;

/** Runs the queue, then `last`. With `recover`, each middleware sees a failure further in as a response. */
export function through(
  queue: readonly Processor[],
  request: PikoRequest,
  last: Step,
  recover?: Recover,
  index = 0,
): Answer {
  return recovering(recover, request, () => {
    const middleware = queue[index];
    if (!middleware) return last(request);
    const rest: Step = (onward) => through(queue, onward, last, recover, index + 1);
    const response = middleware.process(request, { handle: (onward) => runInScope(rest, onward) });
    return andThen(response, (given) => checkResponse(given, `${nameOf(middleware)}.process()`));
  });
}

/** Piped middleware that can do nothing for a request of the host's, each with the path that it passes on. */
export const onlyRewrites = new WeakMap<Processor, (path: string) => string>();

/** The path that routing would get behind the queue, if that is known without running it. */
export function pathAfter(queue: readonly Processor[], path: string): string | undefined {
  return queue.reduce<string | undefined>((given, each) => given && onlyRewrites.get(each)?.(given), path);
}

/** Runs `inner` within what the components have put around every action. */
export function aroundAction(compiled: CompiledApp, endpoint: Endpoint, request: PikoRequest, inner: Step): Answer {
  return compiled.aroundActions.reduceRight<Step>((next, around) => (it) => around(it, next, endpoint), inner)(request);
}

export function recovering(recover: Recover | undefined, request: PikoRequest, run: () => Answer): Answer {
  return recover ? attempt(run, (error) => recover(error, request)) : run();
}

/** The request knows its scope, which a middleware that calls on from a shared timer has lost. */
export function runInScope(step: Step, request: PikoRequest): Promise<PikoResponse> {
  try {
    return Promise.resolve(scopeOf(request).enter(() => step(request)));
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as it was thrown
    return Promise.reject(error);
  }
}

export function checkResponse(response: unknown, source: string): PikoResponse {
  if (response instanceof PikoResponse) return response;
  refuseOtherCopy(`The response of ${source}`, response, PikoResponse, 'E_NO_RESPONSE');
  throw new PikoError('E_NO_RESPONSE', `${source} must return a PikoResponse, but returned ${describe(response)}.`);
}

export function nameOf(middleware: object): string {
  return isPlainObject(middleware) ? '(unnamed)' : middleware.constructor.name;
}
