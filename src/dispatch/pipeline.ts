import { refuseOtherCopy } from '../core/copies';
import { describe, PikoError } from '../core/errors';
import { isPlainObject } from '../core/types';
import { scopeOf, type PikoRequest } from '../http/request';
import { PikoResponse, type Answer } from '../http/response';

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

/** All that remains to be done for a request, as one function. */
export type Step = (request: PikoRequest) => Answer;

/** Makes a response of an error. */
export type Recover = (error: unknown, request: PikoRequest) => Answer;

/**
 * Makes one step that runs each middleware in turn, then `last`.
 * With `recover`, each middleware gets a response in place of an error from further in.
 */
export function composeMiddleware(queue: readonly Processor[], last: Step, recover?: Recover): Step {
  return queue.reduceRight<Step>(
    (next, middleware) => withRecovery(middlewareStep(middleware, next), recover),
    withRecovery(last, recover),
  );
}

function middlewareStep(middleware: Processor, next: Step): Step {
  const handler: RequestHandler = { handle: (request) => runInScope(next, request) };
  const source = `${nameOf(middleware)}.process()`;
  return async (request) => checkResponse(await middleware.process(request, handler), source);
}

export function withRecovery(step: Step, recover: Recover | undefined): Step {
  if (!recover) return step;
  return async (request) => {
    try {
      return await step(request);
    } catch (error) {
      return recover(error, request);
    }
  };
}

/** Runs a step in its request's scope. A middleware that calls on from a shared timer has lost that scope. */
export async function runInScope(step: Step, request: PikoRequest): Promise<PikoResponse> {
  return await scopeOf(request).enter(() => step(request));
}

/** An application's own middleware: the `middleware` option and `pipe()`. It runs before routing. */
export class PipedMiddleware {
  #queue: readonly Processor[] = [];

  get queue(): readonly Processor[] {
    return this.#queue;
  }

  add(middleware: Processor): void {
    this.#queue = [...this.#queue, middleware];
  }

  /** Makes one step that runs the queue, then `last`. It is composed again only after `add()`. */
  before(last: Step): Step {
    let composedFor: readonly Processor[] | undefined;
    let composed = last;
    return (request) => {
      if (composedFor !== this.#queue) composed = composeMiddleware((composedFor = this.#queue), last);
      return composed(request);
    };
  }

  /**
   * Predicts the path that routing would get after the queue, without running it. Returns nothing if some middleware is
   * not in `pathRewrites`: the queue must then run for every request.
   */
  pathAfter(path: string): string | undefined {
    return this.#queue.reduce<string | undefined>((given, each) => given && pathRewrites.get(each)?.(given), path);
  }
}

/**
 * Piped middleware that has no effect on the host's requests, each with how it rewrites a path.
 * When all piped middleware is of this kind, the host's requests skip it.
 */
export const pathRewrites = new WeakMap<Processor, (path: string) => string>();

export function checkResponse(response: unknown, source: string): PikoResponse {
  if (response instanceof PikoResponse) return response;
  refuseOtherCopy(`The response of ${source}`, response, PikoResponse, 'E_NO_RESPONSE');
  throw new PikoError('E_NO_RESPONSE', `${source} must return a PikoResponse, but returned ${describe(response)}.`);
}

export function nameOf(middleware: object): string {
  return isPlainObject(middleware) ? '(unnamed)' : middleware.constructor.name;
}
