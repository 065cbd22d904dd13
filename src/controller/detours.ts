// The two ways to an action that are not by a path.
import { PikoError } from '../core/errors';
import { aroundAction, runInScope } from '../dispatch/pipeline';
import { runFilters } from '../dispatch/serve';
import type { CompiledApp } from '../dispatch/compiled-app';
import { routingOf, scopeOf, withRouting, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import type { Action } from './action';

const MAX_FORWARDS = 20;

export function forward(compiled: CompiledApp, action: Action, request: PikoRequest, given: object): Answer {
  const { handler, ids } = action;
  const forwards = (routingOf(request)?.forwards ?? 0) + 1;
  if (forwards > MAX_FORWARDS)
    throw new PikoError('E_FORWARD_LOOP', `forward() to "${handler}" goes round in a circle.`);
  if (action.declared.reach === 'never') {
    throw new PikoError('E_UNKNOWN_ACTION', `forward() points to "${handler}", which its controller has left out.`);
  }
  const params = { ...scopeOf(request).mountParams, ...given };
  return runInScope((routed) => runFilters(compiled, action, routed), withRouting(request, { ids, params, forwards }));
}

/** Runs the error page. Its filters stay out, since one of them may be what has failed. */
export function showError(compiled: CompiledApp, page: Action, request: PikoRequest): Answer {
  const scope = scopeOf(request);
  const exception = request.getAttribute<Error>('exception')!;
  const routed = withRouting(request, { ids: page.ids, params: { ...scope.mountParams, exception } });
  scope.owned = true;
  return aroundAction(compiled, page, routed, (withUser) => page.callWithError(withUser, exception));
}
