import type { Request } from 'express';
import { synchronous } from '../core/maybe-promise';
import { existingStateOf } from '../core/request-state';

export type When = (req: Request) => boolean;

/** Whether the new code serves a request: the application's `when` and the route's must both allow it. */
export function isSwitchedOn(req: Request, appWhen: When | undefined, routeWhen?: When): boolean {
  return existingStateOf(req)?.tool?.isOn ?? (allows(appWhen, req) && allows(routeWhen, req));
}

function allows(when: When | undefined, req: Request): boolean {
  return !when || synchronous(when(req), '"when" must answer at once, but is async.');
}
