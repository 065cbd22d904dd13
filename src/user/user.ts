import type { RequestHandler } from 'express';
import type { Application } from '../app/application';
import { seamOf } from '../boot/engine';
import { builtIn } from '../core/app-context';
import { invalidOption, PikoError } from '../core/errors';
import { isHeard, type EventHandler } from '../core/events';
import { andThen, synchronous, type MaybePromise } from '../core/maybe-promise';
import { configureObject } from '../core/objects';
import { currentScope, type RequestScope } from '../core/scope';
import { Router } from '../router/router';
import { stateless, withSession } from './around-actions';
import { AfterLoginEvent, AfterLogoutEvent, BeforeLoginEvent, BeforeLogoutEvent } from './events';
import { idOf, isAccessToken, requireTokenFinder, type Identity, type IdentityId } from './identity';
import { openSession } from './open-session';
import { checkUserOptions, UserOptions } from './options';
import { ownSession } from './own-session';
import { RETURN_TO } from './session-data';
import type { SessionLogin } from './session-login';
import { UserState } from './state';

/** Some 3,000 years: a cookie's date must stay a date. */
const MAX_DURATION = 1e11;

/** Where the request's scope keeps the token that it has signed in with, so that no link repeats it. */
export const ACCESS_TOKEN = {};

/** Who is making the current request. There is one for each application, and its answers belong to that request. */
export class User<I extends Identity = Identity> extends UserOptions<I> {
  static {
    builtIn.set(this, true);
  }

  #router: Router | undefined;
  #ownSession: RequestHandler | undefined;

  constructor(options: Partial<Omit<UserOptions<I>, keyof EventHandler>> = {}) {
    super();
    configureObject(this, options);
  }

  /** @internal */
  attach(app: Application): void {
    checkUserOptions(this);
    this.#router = app.getComponent(Router);
    if (this.session && this.enableSession) this.#ownSession ??= ownSession(this.session, this.storeTimeout);
    const seam = seamOf(app);
    seam.aroundActions.push((request, next, { enableSession }) =>
      (enableSession && this.enableSession ? withSession : stateless)(this, request, next),
    );
    if (this.loginUrl && !isUrl(this.loginUrl)) seam.requireHandler(this.loginUrl, '"loginUrl" of User');
  }

  /** The signed-in account, or null. */
  getIdentity(): I | null {
    return this.#known().identity as I | null;
  }

  /** The signed-in account's id, or null. */
  getId(): IdentityId | null {
    return this.#known().id;
  }

  /** Whether nobody is signed in. */
  isGuest(): boolean {
    return this.#known().identity === null;
  }

  /** Sets the identity for this request alone, with no session and no event. */
  setIdentity(identity: I | null): void {
    const problem = 'getId() is async, so setIdentity() cannot use it. Await login().';
    const id = identity ? synchronous(idOf(identity), problem) : null;
    this.state().set(identity ?? null, id);
  }

  /** Asks `checkAccess`. Without `params`, the answer is kept until the request ends or the identity changes. */
  can(permission: string, params?: unknown): boolean {
    return synchronous(this.#check(permission, params), '"checkAccess" is async. Use await canAsync().');
  }

  /** `can()` for a `checkAccess` that is async. */
  async canAsync(permission: string, params?: unknown): Promise<boolean> {
    return this.#check(permission, params);
  }

  /** Loads the session and the identity early, for piped middleware. Actions and filters have them already. */
  async load(): Promise<I | null> {
    await this.loadState();
    return this.getIdentity();
  }

  /**
   * Signs in under a new session id, and resolves once that is saved; to `false` if a listener refuses.
   * `duration` is the seconds for which a cookie should remember the user.
   */
  async login(identity: I, duration?: number): Promise<boolean> {
    if (duration !== undefined && !(typeof duration === 'number' && duration >= 0 && duration <= MAX_DURATION))
      throw invalidOption('The duration', 'a number of seconds', duration);
    await this.loadState();
    const login = this.state().stateless ? undefined : this.#sessionLogin();
    return this.#enter(identity, { login, duration, cookieBased: false });
  }

  /** Signs in for this request alone, with `findIdentityByAccessToken`. It never starts a session. */
  async loginByAccessToken(token: unknown, type?: string): Promise<I | null> {
    requireTokenFinder(this.identityClass);
    if (!isAccessToken(token)) return null;
    this.#scope().set(ACCESS_TOKEN, token);
    const identity = await this.identityClass.findIdentityByAccessToken!(token, type);
    return identity && (await this.loginForRequest(identity)) ? identity : null;
  }

  /** @internal */
  loginForRequest(identity: Identity): Promise<boolean> {
    return this.#enter(identity, { cookieBased: false });
  }

  /** Signs out under a new session id, keeping the session's data if asked. Resolves to `false` if a listener refuses. */
  async logout(destroySession = true): Promise<boolean> {
    const identity = await this.load();
    const state = this.state();
    if (identity && !(await this.triggerAsync(new BeforeLogoutEvent(identity))).isValid) return false;
    await state.login?.signOut(!destroySession);
    state.set(null, null);
    if (identity) await this.triggerAsync(new AfterLogoutEvent(identity));
    return true;
  }

  /** Where to send a guest, if `loginUrl` is set. */
  getLoginUrl(): string | undefined {
    return this.loginUrl && !isUrl(this.loginUrl) ? this.#router!.getUrl(this.loginUrl) : this.loginUrl;
  }

  /** Notes where to go after the login. Anything but a local path is ignored. */
  setReturnUrl(url: string): void {
    if (isLocalPath(url)) this.#sessionLogin().session.data[RETURN_TO] = url;
  }

  /** The page that a guest was sent away from, once; else `fallback`, by default the application's root. */
  getReturnUrl(fallback?: string): string {
    const data = this.#known().login?.session.data ?? {};
    const url = data[RETURN_TO];
    Reflect.deleteProperty(data, RETURN_TO);
    return isLocalPath(url) ? url : (fallback ?? this.#router!.getUrl(''));
  }

  /** @internal */
  state(scope = this.#scope()): UserState {
    let state = scope.get<UserState>(this);
    if (!state) (state = scope.set(this, new UserState())).stateless = !this.enableSession;
    return state;
  }

  #scope(): RequestScope {
    const scope = currentScope();
    if (scope) return scope;
    throw new PikoError(
      'E_NO_REQUEST',
      'User answers only within a request of the layer. Old routes get req.user from shareUser().',
    );
  }

  #known(): UserState {
    const state = this.state();
    if (state.known || state.stateless) return state;
    if (state.loading && !state.login) throw noSession();
    throw new PikoError(
      'E_USER_NOT_LOADED',
      'the user is loaded only once a request is owned. In piped middleware, await user.load() first.',
    );
  }

  #sessionLogin(): SessionLogin {
    const { login } = this.state();
    if (login) return login;
    throw noSession();
  }

  #check(permission: string, params: unknown): MaybePromise<boolean> {
    const state = this.#known();
    const ask = (): MaybePromise<boolean> =>
      andThen(this.checkAccess?.(state.id, permission, params) ?? false, Boolean);
    if (params !== undefined) return ask();
    state.permissions ??= new Map();
    if (!state.permissions.has(permission)) state.permissions.set(permission, ask());
    return state.permissions.get(permission)!;
  }

  async #enter(
    identity: Identity,
    how: { login?: SessionLogin; duration?: number; cookieBased: boolean },
  ): Promise<boolean> {
    const { login, duration = 0, cookieBased } = how;
    const id = await idOf(identity);
    if (
      isHeard(BeforeLoginEvent) &&
      !(await this.triggerAsync(new BeforeLoginEvent(identity, duration, cookieBased))).isValid
    )
      return false;
    await login?.signIn(identity, id, cookieBased ? undefined : how.duration);
    this.state().set(identity, id, login !== undefined);
    if (isHeard(AfterLoginEvent)) await this.triggerAsync(new AfterLoginEvent(identity, duration, cookieBased));
    return true;
  }

  /** @internal Reads the session once, unless the request is stateless. */
  loadState(scope = this.#scope()): Promise<void> | undefined {
    const state = this.state(scope);
    return state.stateless ? undefined : (state.loading ??= this.#resume(scope, state));
  }

  async #resume(scope: RequestScope, state: UserState): Promise<void> {
    const login = (state.login = await openSession(scope, this, this.#ownSession));
    // Piped middleware may already have said who this is.
    if (!login || state.known) return;
    const identity = await login.resume();
    const recalled = identity ? undefined : await login.recall();
    state.set(identity, identity && (await identity.getId()), true);
    if (!recalled) return;
    const duration = Math.round((recalled.remembered.expires - Date.now()) / 1000);
    const how = { login: scope.owned ? login : undefined, duration, cookieBased: true };
    if (!(await this.#enter(recalled.identity, how))) return login.forget();
    if (how.login) return;
    state.fromSession = true;
    state.deferredLogin = () => login.signIn(recalled.identity, state.id!, undefined);
  }
}

function noSession(): PikoError {
  return new PikoError(
    'E_NO_SESSION',
    'this request has no session. Mount express-session before the layer (and check that its store is connected), ' +
      'give User the "session" option, or set enableSession = false.',
  );
}

function isUrl(target: string): boolean {
  return /^(\/|[a-z]+:)/i.test(target);
}

/** Browsers read `//host` and `/\host` as another site, and drop tabs and line breaks first. */
function isLocalPath(url: unknown): url is string {
  return typeof url === 'string' && /^\/(?![/\\])[^\p{Cc}]*$/u.test(url);
}
