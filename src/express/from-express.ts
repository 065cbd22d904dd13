import type { NextFunction, Request, RequestHandler as ExpressHandler, Response } from 'express';
import type { Filter, FilterOptions } from '../controller/filters';
import type { RequestHandler } from '../dispatch/pipeline';
import { reportError } from '../core/app-context';
import { checkOptions, invalidOption, toError } from '../core/errors';
import { attempt } from '../core/maybe-promise';
import { scopeOf, type PikoRequest } from '../http/request';
import { answered, PikoResponse } from '../http/response';
import { queryOf } from '../http/uri';

/**
 * Makes any Express middleware or Router a Piko middleware or filter.
 *
 * @example static filters: Filters = { cors: fromExpress(cors(), { only: ['index'] }) };
 */
export function fromExpress(middleware: ExpressHandler, options: FilterOptions = {}): Filter {
  if (typeof middleware !== 'function' || middleware.length > 3) {
    throw invalidOption("fromExpress()'s argument", 'a function of (req, res, next)', middleware);
  }
  checkOptions('fromExpress()', options, ['only', 'except']);
  return new ExpressMiddleware(middleware, options.only, options.except);
}

class ExpressMiddleware implements Filter {
  constructor(
    private readonly middleware: ExpressHandler,
    readonly only: FilterOptions['only'],
    readonly except: FilterOptions['except'],
  ) {}

  async process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    const { req, res } = request;
    const { url, method, params } = req;
    // It sees the address and method as earlier Piko middleware has left them, and what it rewrites is passed on.
    const shown = { url: request.getRequestTarget(), method: request.getMethod() };
    Object.assign(req, shown);
    const restorePrototypes = keepPrototypes(req, res);
    let passedOn = false;
    try {
      passedOn = await callsNext(this.middleware, req, res, (error) => reportError(error, scopeOf(request)));
      if (req.url !== shown.url)
        request = request.withUri(request.getUri().withPath(req.path).withQuery(queryOf(req.url)));
      if (req.method !== shown.method) request = request.withMethod(req.method);
    } finally {
      // Loggers read these once the answer has left, so only what goes on needs them back.
      if (passedOn || !res.headersSent) {
        restorePrototypes();
        Object.assign(req, { url, method, params });
      }
    }
    return passedOn ? handler.handle(request) : answered(res.statusCode);
  }
}

/** An Express app gives `req` and `res` its own settings through their prototypes, and only `app.use` undoes that. */
function keepPrototypes(req: Request, res: Response): () => void {
  const [ofReq, ofRes] = [Reflect.getPrototypeOf(req), Reflect.getPrototypeOf(res)];
  return () => {
    Reflect.setPrototypeOf(req, ofReq);
    Reflect.setPrototypeOf(res, ofRes);
  };
}

/** Runs Express middleware, and tells whether it passed the request on rather than answering it. */
function callsNext(
  middleware: ExpressHandler,
  req: Request,
  res: Response,
  onLateError: (error: Error) => void,
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let settled = false;
    const settle = (passedOn: boolean, error?: Error): void => {
      if (settled) return error && onLateError(error);
      settled = true;
      res.off('close', onClose);
      if (error) reject(error);
      else resolve(passedOn && !res.writableEnded);
    };
    const onClose = (): void => settle(false);
    const next: NextFunction = (signal?: unknown) =>
      settle(true, !signal || signal === 'route' || signal === 'router' ? undefined : asError(signal));
    if (res.closed) return settle(false);
    res.on('close', onClose);
    void attempt(
      () => middleware(req, res, next),
      (error) => settle(false, toError(error)),
    );
  });
}

/** `next({ status: 401 })` is common in Express code, and its handlers go by those fields. */
function asError(signal: unknown): Error {
  const error = toError(signal);
  return typeof signal === 'object' && error !== signal ? Object.assign(error, signal) : error;
}
