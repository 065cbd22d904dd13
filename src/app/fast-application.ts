import { engineOf } from '../boot/engine';
import { invalidOption } from '../core/errors';
import { isPromise } from '../core/maybe-promise';
import { htmlResponse, toResponse, withStatusOf, withTypeOf } from '../dispatch/result';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import { EMPTY_RESPONSE, PikoResponse, type ResponseBody } from '../http/response';
import type { RouteMiddleware } from '../router/route-middleware';
import { Router } from '../router/router';
import { Application } from './application';

/** Answers a request, with anything that an action may return. `params` are the path's. */
export type FastHandler = (request: PikoRequest, params: Record<string, string>) => unknown;

/**
 * An application of plain functions, with no modules or controllers.
 *
 * @example app.listen('GET', '/hello/:name', (request, { name }) => html`Hello ${name}`);
 */
export class FastApplication extends Application {
  /** A 200 response with this body; a string is HTML unless a `Content-Type` is added. */
  static createResponse(body: ResponseBody = ''): PikoResponse {
    return new PikoResponse(body);
  }

  /** The same as `FastApplication.createResponse`. */
  createResponse(body?: ResponseBody): PikoResponse {
    return FastApplication.createResponse(body);
  }

  /** Adds a handler for a path and one or more methods. GET also answers HEAD. A list of Express middleware may end in it. */
  listen(
    methods: string | readonly string[],
    path: string,
    target: FastHandler | readonly [...RouteMiddleware[], FastHandler],
  ): this {
    if (typeof path !== 'string')
      throw invalidOption('A path', 'a string; a regular expression stays with the host', path);
    const key = `${[methods].flat().join(',')} /${path.replace(/^\//, '')}`;
    const middleware = [target].flat() as RouteMiddleware[];
    const handler = middleware.pop() as FastHandler;
    if (typeof handler !== 'function') throw invalidOption(`The handler of "${key}"`, 'a function', handler);
    if (methods.length === 0) throw invalidOption(`The methods of "${path}"`, 'one or more', methods);
    const name = `the handler of "${key}"`;
    const call = async (request: PikoRequest): Promise<PikoResponse> => {
      let result = handler(request, routingOf(request)!.params as Record<string, string>);
      if (isPromise(result)) result = await result;
      const { res } = scopeOf(request);
      const base = withTypeOf(res, EMPTY_RESPONSE);
      return withStatusOf(
        res,
        await toResponse(result, request, { name, base, page: (text) => htmlResponse(text, base) }),
      );
    };
    engineOf(this).addHandler({ ids: {}, enableSession: true, filters: [], call }, (id) =>
      this.getComponent(Router).addRoute(key, middleware.length > 0 ? [...middleware, id] : id),
    );
    return this;
  }
}
