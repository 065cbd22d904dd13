import { AsyncResource } from 'node:async_hooks';
import type { RequestHandler } from 'express';
import { toError } from '../core/errors';
import { RequestScope } from '../core/scope';
import { requireBootOf } from '../express/boot';
import type { PikoHandler } from '../express/piko-router';
import { beforeHeaders } from './before-headers';
import { failRequest } from './store-call';
import { User } from './user';

/**
 * Sets `req.user` to the layer's identity for your Express routes, with remember-me, revocation and `authTimeout`
 * applied. Mount it after the session middleware and before those routes.
 */
export function shareUser(router: PikoHandler): RequestHandler {
  const boot = requireBootOf(router, "shareUser()'s argument");
  const handler = boot.handlerFor(({ compiled: { context } }) => (req, res, next) => {
    const scope = new RequestScope(context, req, res);
    // The scope counts as owned so that its changes stay: unlike piped middleware, this is meant to change the host's
    // requests.
    scope.owned = true;
    const leave = AsyncResource.bind(next);
    scope
      .enter(async () => share(context.components.get(User) as User, scope))
      .then(
        () => leave(),
        (error) => leave(toError(error)),
      )
      .catch((error) => failRequest(error, scope));
  });
  // The tools take a function that is named `piko` for a mount.
  return Object.defineProperty(handler, 'name', { value: 'shareUser' });
}

async function share(user: User, scope: RequestScope): Promise<void> {
  const identity = await user.load();
  Object.assign(scope.req, { user: identity ?? undefined });
  const { login } = user.state(scope);
  if (login?.id !== undefined && user.enableAutoLogin) {
    beforeHeaders(scope, () => void (login.id === undefined && login.clearCookie()));
  }
}
