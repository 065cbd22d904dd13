import { PikoError } from '../core/errors';
import { runInScope } from '../dispatch/pipeline';
import { routingOf, scopeOf, withRouting, type PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import type { Action } from './action';

const MAX_FORWARDS = 20;

/** The body of `Controller.forward()`: runs another action, with its filters, in the same request. */
export function forward(action: Action, request: PikoRequest, given: object): Promise<PikoResponse> {
  const { handler, ids } = action;
  const forwards = (routingOf(request)?.forwards ?? 0) + 1;
  if (forwards > MAX_FORWARDS)
    throw new PikoError('E_FORWARD_LOOP', `forward() to "${handler}" goes round in a circle.`);
  if (action.declared.reach === 'never') {
    throw new PikoError('E_UNKNOWN_ACTION', `forward() points to "${handler}", which its controller has left out.`);
  }
  const params = { ...scopeOf(request).mountParams, ...given };
  return runInScope(action.run, withRouting(request, { ids, params, forwards }));
}
