import type { RequestHandler as ExpressHandler } from 'express';
import type { Filter, FilterOptions } from '../controller/filters';
import { checkOptions, invalidOption, PikoError, toError } from '../core/errors';
import { MiddlewareChain } from '../dispatch/middleware-chain';
import type { RequestHandler } from '../dispatch/pipeline';
import { buildUnnamedRoute } from '../dispatch/express-internals';
import { isBodyLost } from '../http/body';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import { flattenMiddleware, type RouteMiddleware } from '../router/route-middleware';

/**
 * Makes any Express middleware or Router, or a list of them, a Piko middleware or filter.
 *
 * @example static filters: Filters = { cors: fromExpress(cors(), { only: ['index'] }) };
 */
export function fromExpress(middleware: RouteMiddleware, options: FilterOptions = {}): Filter {
  const invalid = (): Error =>
    invalidOption(
      "fromExpress()'s argument",
      'a function of (req, res, next), or a list that starts with one',
      middleware,
    );
  const list = flattenMiddleware([middleware], invalid);
  if (list.length === 0) throw invalid();
  checkOptions('fromExpress()', options, ['only', 'except']);
  return new ExpressMiddleware(list, options.only, options.except);
}

export class ExpressMiddleware implements Filter {
  readonly #asFilter: MiddlewareChain;
  readonly #piped: MiddlewareChain;

  constructor(
    readonly list: readonly ExpressHandler[],
    readonly only: FilterOptions['only'],
    readonly except: FilterOptions['except'],
  ) {
    this.#asFilter = new MiddlewareChain('filter', list, buildUnnamedRoute);
    this.#piped = new MiddlewareChain('filter', list, (handlers) => buildUnnamedRoute(handlers.map(asInAppUse)));
  }

  async process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    const scope = scopeOf(request);
    const list = routingOf(request) ? this.#asFilter : this.#piped;
    if (!isBodyLost(scope)) return list.run(request, (onward) => handler.handle(onward));
    // With nothing left to read, body-parser would skip its checks without a word, and busboy would blame the client.
    const parser = this.list.find(({ name }) => /^(json|raw|text|urlencoded)Parser$/.test(name));
    if (parser && !scope.req.is('multipart')) throw alreadyRead(parser.name);
    try {
      return await list.run(request, (onward) => handler.handle(onward));
    } catch (error) {
      throw toError(error).message === 'Unexpected end of form' ? alreadyRead("An upload's parser") : error;
    }
  }
}

/** Outside a route, Express takes `next('route')` for `next()`. */
function asInAppUse(handler: ExpressHandler): ExpressHandler {
  if (handler.length > 3) return handler;
  return (req, res, next) => handler(req, res, (signal?: unknown) => next(signal === 'route' ? undefined : signal));
}

function alreadyRead(parser: string): PikoError {
  return new PikoError(
    'E_BODY_ALREADY_READ',
    `${parser} finds this body already read. Put it in the route's list, which runs first.`,
  );
}
