import type { RequestHandler } from 'express';
import { describe } from '../core/errors';
import { isClass } from '../core/types';

/** What `app.get()` takes before a handler. `CallableFunction` is for error handlers and those with types of their own. */
export type RouteMiddleware = RequestHandler | CallableFunction | readonly RouteMiddleware[];

/** A handler, or a list of Express middleware that ends in one. */
export type RouteTarget<Name = string> = Name | readonly (RouteMiddleware | Name)[];

/** The functions of a list, nested ones too. `invalid` makes the error for one that cannot run. */
export function flattenMiddleware(list: readonly unknown[], invalid: (why: string) => Error): RequestHandler[] {
  return list.flat(Infinity).map((each, index) => {
    if (typeof each === 'function' && !isClass(each)) {
      // Express calls a function of four parameters only after an error, and one of five never. A guard would be skipped.
      if (each.length <= (index === 0 ? 3 : 4)) return each as RequestHandler;
      throw invalid(
        `has ${describe(each)}, which Express would never call there, since it takes ${each.length} parameters. ` +
          'Wrap a param() callback as (req, res, next) => callback(req, res, next, req.params.id), ' +
          'and put an error handler after the middleware that it serves.',
      );
    }
    const isPiko = typeof each === 'function' || typeof Reflect.get(Object(each) as object, 'process') === 'function';
    const hint = isPiko ? ' A Piko filter goes in "static filters", or here in toExpress().' : '';
    throw invalid(`has ${describe(each)} where Express middleware belongs.${hint}`);
  });
}
