import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { invalidOption } from '../core/errors';
import { scopeOf } from '../http/request';
import { answered, withContent, type PikoResponse } from '../http/response';
import { SendBody, StatusBody } from '../http/response-body';
import { controllerKinds } from './action';
import { Controller } from './controller';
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
    controllerKinds.set(this, { ...controllerKinds.get(Controller), gatherParams: gatherParamsLeniently });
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
    return withContent(status === undefined ? this.response : this.response.withStatus(status), new SendBody(body));
  }

  /** A response for the action to return. It writes what `res.sendStatus(status)` writes. */
  sendStatus(status: number): PikoResponse {
    return withContent(this.response.withStatus(status), new StatusBody(status));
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
