import { promised, type Step } from '../dispatch/pipeline';
import { reportError } from '../core/app-context';
import { UserState } from './state';
import type { User } from './user';

/** Loads the user before an action, and saves the session before its response leaves. */
export function withSession(user: User, next: Step): Step {
  return async (request) => {
    const state = user.state(request.scope);
    await user.loadState(request.scope);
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
    if (identity && fromSession && !/^(GET|HEAD)$/.test(request.getMethod())) await login?.followAuthKey(identity);
    // An action that answers by itself may still be at work, so express-session saves for it when it ends.
    const saving = response.answered ? undefined : login?.session.save();
    if (saving) await saving;
    return response;
  };
}

/** Runs an action with no session: a login that piped middleware has loaded from one does not count. */
export function stateless(user: User, next: Step): Step {
  return (request) => {
    const { scope } = request;
    const outer = scope.get<UserState>(user);
    if (outer?.stateless) return next(request);
    const state = scope.set(user, new UserState());
    state.stateless = true;
    if (outer?.known && !outer.fromSession) state.set(outer.identity, outer.id);
    // After a forward(), the action that called it is who it was before.
    return request.routing?.forwards ? promised(next, request).finally(() => scope.set(user, outer)) : next(request);
  };
}
