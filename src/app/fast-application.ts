import { invalidOption } from '../core/errors';
import { andThen } from '../core/maybe-promise';
import { throwBodyError } from '../http/body';
import type { PikoRequest } from '../http/request';
import { PikoResponse, type ResponseBody } from '../http/response';
import { Application } from './application';
import { claim, htmlResponse, resetResTaken, toResponse, type Endpoint } from '../dispatch/result';
import type { Step } from '../dispatch/pipeline';

/** Answers a request, with anything that an action may return. `params` are the path's. */
export type FastHandler = (request: PikoRequest, params: Record<string, string>) => unknown;

/**
 * An application of plain functions, with no modules or controllers.
 *
 * @example app.listen('GET', '/hello/:name', (request, { name }) => html`Hello ${name}`);
 */
export class FastApplication extends Application {
  readonly #endpoints = new Map<string, Endpoint>();

  /** A 200 response with this body; a string is HTML unless a `Content-Type` is added. */
  static createResponse(body: ResponseBody = ''): PikoResponse {
    return new PikoResponse(body);
  }

  /** The same as `FastApplication.createResponse`. */
  createResponse(body?: ResponseBody): PikoResponse {
    return FastApplication.createResponse(body);
  }

  /** Adds a handler for a path and one or more methods. GET also answers HEAD. */
  listen(methods: string | readonly string[], path: string, handler: FastHandler): this {
    const key = `${[methods].flat().join(',')} /${path.replace(/^\//, '')}`;
    if (typeof handler !== 'function') throw invalidOption(`The handler of "${key}"`, 'a function', handler);
    if (methods.length === 0) throw invalidOption(`The methods of "${path}"`, 'one or more', methods);
    const source = { name: `the handler of "${key}"`, page: (content: string) => htmlResponse(content) };
    const call: Step = (request) => {
      throwBodyError(request.scope);
      resetResTaken(request);
      const params = request.routing!.params as Record<string, string>;
      return andThen(handler(request, params), (result) => toResponse(result, request, source));
    };
    // Wrapped on first use, since components add their wrappers at boot.
    let wrapped: Step | undefined;
    const id = `handler-${this.#endpoints.size}`;
    this.router.addRoute(key, id);
    this.#endpoints.set(id, { ids: {}, run: (request) => (wrapped ??= this.wrapAction(call, true))(request) });
    return this;
  }

  /** @internal */
  protected override matchEndpoint(segments: readonly string[], method: string): Step | undefined {
    const match = this.router.table.match(segments, method);
    const endpoint = match && this.#endpoints.get(match.handler);
    return endpoint && claim(endpoint, match);
  }
}
