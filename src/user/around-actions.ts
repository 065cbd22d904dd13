import { runInScope, type Step } from '../dispatch/pipeline';
import { reportError } from '../core/app-context';
import { andThen } from '../core/maybe-promise';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import { isAnswered, type Answer, type PikoResponse } from '../http/response';
import type { Findings } from './findings';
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
  if (identity && fromSession && !/^(GET|HEAD)$/.test(request.getMethod())) await login?.followAuthKey(identity);
  // An action that answers by itself may still be at work, so express-session saves for it when it ends.
  const saving = isAnswered(response) ? undefined : login?.session.save();
  if (saving) await saving;
  return response;
}

/** Runs an action with no session: a login that piped middleware has loaded from one does not count. */
export function stateless(user: User, findings: Findings, request: PikoRequest, next: Step): Answer {
  const scope = scopeOf(request);
  const run: Step = () => andThen(user.loadState(scope), () => next(request));
  const outer = scope.get<UserState>(user);
  if (outer?.stateless) return run(request);
  scope.set(user, new UserState()).stateless = true;
  if (!routingOf(request)?.forwards) return run(request);
  // After a forward(), the action that called it is who it was before.
  const found = findings.latest(scope);
  return runInScope(run, request).finally(() => {
    scope.set(user, outer);
    findings.restore(scope, found);
  });
}
