import type { RequestHandler } from 'express';
import { reportError } from '../core/app-context';
import { PikoError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { rememberHostState } from '../http/host-state';
import { beforeHeaders } from './before-headers';
import type { UserOptions } from './options';
import { RememberMeCookie } from './remember-me';
import { sessionOf } from './session';
import { SessionLogin } from './session-login';
import { storeCall } from './store-call';

/** Opens the request's login in the host's session, or else in the layer's own. Returns nothing if neither exists. */
export async function openSession(
  scope: RequestScope,
  options: UserOptions,
  own: RequestHandler | undefined,
): Promise<SessionLogin | undefined> {
  const { req, res } = scope;
  const { identityClass, authTimeout, storeTimeout, cookieSecret, identityCookie } = options;
  rememberHostState(scope);
  if (own && !req.session) await start(own, scope, storeTimeout);
  const idPath = options.idParam.split('.');
  const session = sessionOf(scope, idPath, storeTimeout);
  const cookie = options.enableAutoLogin
    ? new RememberMeCookie(req, res, [cookieSecret!].flat(), identityCookie)
    : undefined;
  if (!session) return undefined;
  const login = new SessionLogin(session, cookie, scope, { identityClass, idPath, authTimeout });
  // The host's own code may sign someone else in before this response leaves.
  if (cookie?.present) beforeHeaders(scope, () => login.clearCookieOfOtherUser());
  return login;
}

async function start(middleware: RequestHandler, scope: RequestScope, timeout: number): Promise<void> {
  let answered = false;
  await storeCall(timeout, (callback) => {
    middleware(scope.req, scope.res, (error?: unknown) => {
      // express-session calls `next` a second time when the save at the end of the response fails.
      if (answered) reportError(error, scope);
      else callback(error);
      answered = true;
    });
  });
  if (!scope.req.session) {
    throw new PikoError(
      'E_SESSION_STORE',
      "the session store is disconnected, or the cookie's path leaves this URL out.",
    );
  }
}
