import { AsyncResource } from 'node:async_hooks';
import type { RequestHandler } from 'express';
import onHeaders from 'on-headers';
import { toError } from '../core/errors';
import { RequestScope } from '../core/scope';
import { requireBootOf, whenBooted, type PikoHandler } from '../express/piko-router';
import { User } from './user';

/**
 * Gives old Express routes the layer's identity as `req.user`, with remember-me, revocation and the idle clock.
 * Mount it after the host's session and before those routes.
 */
export function shareUser(router: PikoHandler): RequestHandler {
  const booting = requireBootOf(router, "shareUser()'s argument");
  return whenBooted(booting, (app, req, res, next) => {
    const user = app.getComponent(User);
    const scope = new RequestScope(app.context, req, res);
    // Unlike piped middleware, this is meant to act on the host's requests.
    scope.owned = true;
    const leave = AsyncResource.bind(next);
    scope
      .enter(() => user.load())
      .then(
        (identity) => {
          Object.assign(req, { user: identity ?? undefined });
          const { login } = user.state(scope);
          if (identity && login && user.enableAutoLogin) {
            onHeaders(res, () => void (login.id === undefined && login.forget()));
          }
          leave();
        },
        (error) => leave(toError(error)),
      );
  });
}
