import { STATUS_CODES } from 'node:http';
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { invalidOption } from '../core/errors';
import { scopeOf } from '../http/request';
import { answered, withContent, type Answer, type PikoResponse } from '../http/response';
import { ExpressCall, JsonBody } from '../http/response-body';
import { controllerKinds } from './action';
import { Controller, hasOwnView, respondPlainly } from './controller';
import { gatherParamsLeniently } from './params';

/**
 * A controller for code that comes from Express. Its actions have `req` and `res`, and no layout.
 *
 * @example
 * class PetController extends ExpressController {
 *   viewAction() {
 *     return this.send(this.req.pet.name);
 *   }
 * }
 */
export class ExpressController extends Controller {
  static {
    // Code from Express reads `req.query`, so the layer's own limits on a query must not refuse its requests.
    controllerKinds.set(this, { ...controllerKinds.get(Controller), gatherParams: gatherParamsLeniently, respond });
  }

  /** `false`, since the host's views have their own layouts. */
  override layout: string | boolean | undefined = false;

  /** The Express request. */
  get req(): Request {
    return this.request.req;
  }

  /** The Express response. An action that uses it and returns nothing answers by itself. */
  get res(): Response {
    return this.request.res;
  }

  /** A response for the action to return. It writes what `res.status(status).send(body)` writes. */
  send(body?: unknown, status?: number): PikoResponse {
    return withContent(withOptionalStatus(this.response, status), new ExpressCall((res) => res.send(body), body));
  }

  /** A response for the action to return. It writes what `res.sendStatus(status)` writes. */
  sendStatus(status: number): PikoResponse {
    const call = new ExpressCall((res) => res.sendStatus(res.statusCode), STATUS_CODES[status] ?? String(status));
    return withContent(this.response.withStatus(status), call);
  }

  /** A response for the action to return. It writes what `res.status(status).json(data)` writes. */
  override jsonResponse(data: unknown, status?: number): PikoResponse {
    return withContent(withOptionalStatus(this.response, status), new JsonBody(data));
  }

  /** A response for the action to return. It writes what `res.redirect(status, url)` writes. */
  override redirect(url: string, status?: number): PikoResponse {
    const write = (res: Response): void => (status === undefined ? res.redirect(url) : res.redirect(status, url));
    return withContent(super.redirect(url, status), new ExpressCall(write, ''));
  }

  /** Renders the module's view of this name if there is one. Otherwise it renders what `res.render(view, data)` does. */
  override async render(view: string, data?: object): Promise<string> {
    if (hasOwnView(this, view)) return super.render(view, data as Record<string, unknown> | undefined);
    const { res } = scopeOf(this.request);
    return new Promise((resolve, reject) => {
      res.render(view, data ?? {}, (error, markup) => (error ? reject(error) : resolve(markup)));
    });
  }

  /**
   * Runs a function of `(req, res, next)` as the action: return the result of this call. The function answers through
   * `res` or calls `next`, and what it returns is ignored.
   */
  express(handler: RequestHandler): Promise<PikoResponse>;
  /** For a handler that has its own types of `req` and `res`. */
  express(handler: (req: never, res: never, next: NextFunction) => unknown): Promise<PikoResponse>;
  async express(handler: (req: never, res: never, next: NextFunction) => unknown): Promise<PikoResponse> {
    if (typeof handler !== 'function' || handler.length > 3)
      throw invalidOption("express()'s argument", 'a function of (req, res, next)', handler);
    const scope = scopeOf(this.request);
    const { req, res } = this.request;
    // On one of the layer's own routes, `req.next` leaves that route.
    const next = scope.onHostRoute ? (signal?: unknown) => scope.exit!.next(signal) : req.next!;
    await handler(req as never, res as never, next);
    return answered(res.statusCode);
  }
}

/** Leaves a page to `res.send` once `res` has a type. Express writes UTF-8, whatever charset that type names. */
function respond(controller: Controller, result: unknown, label: string): Answer {
  const isBarePage = typeof result === 'string' && controller.layout === false;
  return isBarePage && scopeOf(controller.request).res.hasHeader('Content-Type')
    ? (controller as ExpressController).send(result)
    : respondPlainly(controller, result, label);
}

function withOptionalStatus(response: PikoResponse, status: number | undefined): PikoResponse {
  return status === undefined ? response : response.withStatus(status);
}
