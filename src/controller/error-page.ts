import { wrap, type EndpointWrapper } from '../dispatch/endpoint';
import type { ErrorHandler } from '../dispatch/pipeline';
import { scopeOf, withRouting, type PikoRequest } from '../http/request';
import type { Action } from './action';

const errorOf = (request: PikoRequest): Error => request.getAttribute<Error>('exception')!;

/** The error handler for `errorRoute`. It skips the action's filters, since one of them may be what has failed. */
export function errorPageHandler(page: Action, wrappers: readonly EndpointWrapper[]): ErrorHandler {
  const run = wrap((request) => page.callWithError(request, errorOf(request)), page, wrappers);
  return {
    handle(request) {
      const scope = scopeOf(request);
      scope.owned = true;
      const params = { ...scope.mountParams, exception: errorOf(request) };
      return run(withRouting(request, { ids: page.ids, params }));
    },
  };
}
