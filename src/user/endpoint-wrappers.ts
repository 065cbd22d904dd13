import type { Step } from '../dispatch/pipeline';
import { reportError } from '../core/app-context';
import type { ScopedValue } from '../core/scope';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import { isAnswered, type PikoResponse } from '../http/response';
import type { IdentityCache } from './identity-cache';
import { UserState } from './state';
import type { User } from './user';

/** Loads the user before an action, and saves the session before its response leaves. */
export async function withSession(user: User, request: PikoRequest, next: Step): Promise<PikoResponse> {
  const state = user.state(scopeOf(request));
  await user.loadState(scopeOf(request));
  const { deferredLogin } = state;
  state.deferredLogin = undefined;
  if (deferredLogin) await deferredLogin();
  let response;
  try {
    response = await next(request);
  } catch (error) {
    await state.login?.session.save()?.catch(reportError);
    throw error;
  }
  const { login, identity, fromSession } = state;
  if (identity && fromSession && !/^(GET|HEAD)$/.test(request.getMethod())) await login?.updateAuthKey(identity);
  // An action that writes to `res` may still be running. express-session then saves the session when `res` ends.
  const saving = isAnswered(response) ? undefined : login?.session.save();
  if (saving) await saving;
  return response;
}

/** Runs an action with no session. A login that piped middleware has loaded from a session is ignored. */
export async function withoutSession(
  user: User,
  states: ScopedValue<UserState | undefined>,
  identityCache: IdentityCache,
  request: PikoRequest,
  next: Step,
): Promise<PikoResponse> {
  const scope = scopeOf(request);
  const outer = states.get(scope);
  // If an action with a session has forwarded to this one, its user is restored afterwards.
  const restores = !outer?.stateless && Boolean(routingOf(request)?.forwards);
  const cached = restores ? identityCache.latest(scope) : undefined;
  if (!outer?.stateless) states.set(scope, new UserState()).stateless = true;
  try {
    await user.loadState(scope);
    return await next(request);
  } finally {
    if (restores) {
      states.set(scope, outer);
      identityCache.restore(scope, cached);
    }
  }
}
