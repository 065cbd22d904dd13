import type { RequestHandler } from 'express';
import type { Application } from '../app/application';
import { internalsOf } from '../boot/engine';
import { builtIn } from '../core/app-context';
import { invalidOption, PikoError } from '../core/errors';
import { hasListeners } from '../core/events';
import { andThen, synchronous, type MaybePromise } from '../core/maybe-promise';
import { configureObject } from '../core/objects';
import { currentScope, ScopedValue, type RequestScope } from '../core/scope';
import { Router } from '../router/router';
import { withoutSession, withSession } from './endpoint-wrappers';
import { AfterLoginEvent, AfterLogoutEvent, BeforeLoginEvent, BeforeLogoutEvent } from './events';
import { IdentityCache, type CachedIdentity } from './identity-cache';
import { idOf, isAccessToken, isIdentityId, requireTokenFinder, type Identity, type IdentityId } from './identity';
import { openSession } from './open-session';
import { checkUserOptions, unsetNulls, UserOptions, type UserConfig } from './options';
import { ownSession } from './own-session';
import { RETURN_TO } from './session-data';
import type { SessionLogin } from './session-login';
import { UserState } from './state';

/** The longest remember-me duration in seconds, about 3,000 years. The limit keeps the cookie's expiry a valid date. */
const MAX_DURATION = 1e11;

declare module '../core/container' {
  interface BuiltInOptions {
    user: UserConfig;
  }
}

/**
 * The user of the current request. An application has one `User`, and its methods answer for the request that calls
 * them.
 */
export class User<I extends Identity = Identity> extends UserOptions<I> {
  static {
    builtIn.set(this, true);
  }

  #router: Router | undefined;
  #ownSession: RequestHandler | undefined;
  readonly #states = new ScopedValue<UserState | undefined>();
  readonly #identityCache = new IdentityCache(this);

  constructor(options: UserConfig<I> = {}) {
    super();
    configureObject(this, options);
  }

  /** @internal */
  attach(app: Application): void {
    unsetNulls(this);
    checkUserOptions(this);
    this.#router = app.getComponent(Router);
    if (this.session && this.enableSession) this.#ownSession ??= ownSession(this.session, this.storeTimeout);
    const internals = internalsOf(app);
    internals.endpointWrappers.push(
      (next, endpoint) => (request) =>
        endpoint.enableSession && this.enableSession
          ? withSession(this, request, next)
          : withoutSession(this, this.#states, this.#identityCache, request, next),
    );
    const { afterExpress, beforeHost } = internals.compiled.context;
    afterExpress.push((scope) => (this.#states.get(scope) ? this.loadState(scope, false) : undefined));
    beforeHost.push((scope) => this.#states.get(scope)?.shareWithHost(scope.req));
    if (this.loginUrl && !isUrl(this.loginUrl)) internals.requireHandler(this.loginUrl, '"loginUrl" of User');
  }

  /** The signed-in account, or null. */
  getIdentity(): I | null {
    return this.#loadedState().identity as I | null;
  }

  /** The signed-in account's id, or null. */
  getId(): IdentityId | null {
    return this.#loadedState().id;
  }

  /** Whether nobody is signed in. */
  isGuest(): boolean {
    return this.#loadedState().identity === null;
  }

  /** Sets the identity for this request alone, with no session and no event. */
  setIdentity(identity: I | null): void {
    const problem = 'getId() is async, so setIdentity() cannot use it. Await login().';
    const id = identity ? synchronous(idOf(identity), problem) : null;
    this.#recordIdentity(identity ?? null, id, false).changed = true;
  }

  /** Asks `checkAccess`. Without `params`, the answer is kept until the request ends or the identity changes. */
  can(permission: string, params?: unknown): boolean {
    return synchronous(
      this.#check(permission, params),
      '"checkAccess" is async. Use await canAsync(). A view can have its answer only for a permission with no params.',
    );
  }

  /** `can()` for a `checkAccess` that is async. Without `params`, `can()` has the same answer from then on. */
  async canAsync(permission: string, params?: unknown): Promise<boolean> {
    return this.#check(permission, params);
  }

  /** Loads the session and the identity early, for piped middleware. Actions and filters have them already. */
  async load(): Promise<I | null> {
    await this.loadState();
    return this.getIdentity();
  }

  /**
   * Signs in under a new session id, and resolves once the session is saved. Resolves to `false` if a listener refuses.
   * `duration` is the seconds for which a cookie should remember the user.
   */
  async login(identity: I, duration?: number): Promise<boolean> {
    if (duration !== undefined && !(typeof duration === 'number' && duration >= 0 && duration <= MAX_DURATION))
      throw invalidOption('The duration', 'a number of seconds', duration);
    await this.loadState();
    const login = this.state().stateless ? undefined : this.#sessionLogin();
    return this.#signIn(identity, { login, duration, cookieBased: false });
  }

  /** Signs in for this request alone, with `findIdentityByAccessToken`. It never starts a session. */
  async loginByAccessToken(token: unknown, type?: string): Promise<I | null> {
    requireTokenFinder(this.identityClass);
    if (!isAccessToken(token)) return null;
    this.#scope().accessToken = token;
    const identity = await this.identityClass.findIdentityByAccessToken!(token, type);
    return identity && (await this.loginForRequest(identity)) ? identity : null;
  }

  /** @internal */
  loginForRequest(identity: Identity): Promise<boolean> {
    return this.#signIn(identity, { cookieBased: false });
  }

  /** Signs out under a new session id, keeping the session's data if asked. Resolves to `false` if a listener refuses. */
  async logout(destroySession = true): Promise<boolean> {
    const identity = await this.load();
    const state = this.state();
    if (identity && !(await this.triggerAsync(new BeforeLogoutEvent(identity))).isValid) return false;
    await state.login?.signOut(!destroySession);
    this.#recordIdentity(null, null, true).changed = true;
    if (identity) await this.triggerAsync(new AfterLogoutEvent(identity));
    return true;
  }

  /** Where to send a guest, if `loginUrl` is set. */
  getLoginUrl(): string | undefined {
    return this.loginUrl && !isUrl(this.loginUrl) ? this.#router!.getUrl(this.loginUrl) : this.loginUrl;
  }

  /** Stores the URL to go to after the login. Anything but a local path is ignored. */
  setReturnUrl(url: string): void {
    if (isLocalPath(url)) this.#sessionLogin().session.data[RETURN_TO] = url;
  }

  /**
   * Returns the URL that a guest was redirected from, and forgets it. With none, returns `fallback`, by default the
   * application's root.
   */
  getReturnUrl(fallback?: string): string {
    const data = this.#loadedState().login?.session.data ?? {};
    const url = data[RETURN_TO];
    Reflect.deleteProperty(data, RETURN_TO);
    return isLocalPath(url) ? url : (fallback ?? this.#router!.getUrl(''));
  }

  /** @internal */
  state(scope = this.#scope()): UserState {
    let state = this.#states.get(scope);
    if (state) return state;
    (state = this.#states.set(scope, new UserState())).stateless = !this.enableSession;
    const cached = this.#identityCache.latest(scope);
    if (cached && !cached.fromSession) applyCachedIdentity(scope, state, cached);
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

  #loadedState(): UserState {
    const state = this.state();
    if (state.isLoaded || state.stateless) return state;
    if (state.wantsSession && !state.login) throw noSession();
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
    const state = this.#loadedState();
    const ask = (): MaybePromise<boolean> =>
      andThen(this.checkAccess?.(state.id, permission, params) ?? false, Boolean);
    if (params !== undefined) return ask();
    const answers = (state.permissions ??= new Map<string, MaybePromise<boolean>>());
    // An async answer replaces its promise in the map once it arrives, so that the synchronous `can()` can read it.
    const keep = (answer: boolean): boolean => (answers.set(permission, answer), answer);
    if (!answers.has(permission)) answers.set(permission, andThen(ask(), keep));
    return answers.get(permission)!;
  }

  async #signIn(
    identity: Identity,
    how: { login?: SessionLogin; duration?: number; cookieBased: boolean },
  ): Promise<boolean> {
    const { login, duration = 0, cookieBased } = how;
    const id = await idOf(identity);
    if (
      hasListeners(BeforeLoginEvent) &&
      !(await this.triggerAsync(new BeforeLoginEvent(identity, duration, cookieBased))).isValid
    )
      return false;
    await login?.signIn(identity, id, cookieBased ? undefined : how.duration);
    this.#recordIdentity(identity, id, cookieBased || login !== undefined).changed ||= !cookieBased;
    if (hasListeners(AfterLoginEvent)) await this.triggerAsync(new AfterLoginEvent(identity, duration, cookieBased));
    return true;
  }

  #recordIdentity(identity: Identity | null, id: IdentityId | null, fromSession: boolean): UserState {
    const scope = this.#scope();
    const state = this.state(scope);
    applyCachedIdentity(scope, state, this.#identityCache.record(scope, identity, id, fromSession));
    return state;
  }

  /** @internal Brings the state up to date. It reads the session once, unless the request is stateless. */
  loadState(scope = this.#scope(), openingSession = true): Promise<void> | undefined {
    const state = this.state(scope);
    const isFirst = openingSession && !state.stateless && !state.wantsSession;
    if (isFirst) state.wantsSession = true;
    // The session is opened again if it was missing at first, since a filter may have added one.
    const opens = isFirst || (state.wantsSession && !state.login && Boolean(scope.req.session));
    if (!opens && !this.#isStale(scope, state)) return state.loading;
    const load = (): Promise<void> => scope.enter(() => this.#refreshState(scope, state, opens));
    return (state.loading = state.loading ? state.loading.then(load) : load());
  }

  #isStale(scope: RequestScope, state: UserState): boolean {
    const cached = this.#identityCache.latest(scope);
    const { session, passport } = this.#identityCache.changesSince(cached, scope.req);
    return state.cached !== cached || Boolean(passport ?? (state.login && session));
  }

  /**
   * Updates the state from the request's latest login or logout, whether the layer or Express middleware has made it.
   */
  async #refreshState(scope: RequestScope, state: UserState, opens: boolean): Promise<void> {
    if (opens) state.login ??= await openSession(scope, this, this.#ownSession);
    const { login } = state;
    const cached = this.#identityCache.latest(scope);
    const changes = this.#identityCache.changesSince(cached, scope.req);
    const session = login && changes.session;
    // After a logout by the host, the remember-me cookie must not sign the user in again.
    if (session === 'logout') login?.clearCookie();
    if (changes.passport === 'login') return this.#applyPassportLogin(scope);
    if (cached && !cached.fromSession && session !== 'login' && !changes.passport) {
      if (login) cached.session = this.#identityCache.sessionLoginOf(scope.req);
      if (state.cached !== cached) applyCachedIdentity(scope, state, cached);
    } else if (login) {
      if (!state.isLoaded || state.cached !== cached || session || changes.passport)
        await this.#restoreLogin(scope, login);
    } else {
      state.set(null, null);
      state.isLoaded = false;
      state.cached = cached;
    }
  }

  async #applyPassportLogin({ req }: RequestScope): Promise<void> {
    const id = await this.passportId!((req as { user?: object }).user!);
    if (id !== null && !isIdentityId(id)) throw invalidOption('What "passportId" gives', 'an id or null', id);
    const identity = (id === null ? null : await this.identityClass.findIdentity(id)) ?? null;
    this.#recordIdentity(identity, identity && (await idOf(identity)), false);
  }

  async #restoreLogin(scope: RequestScope, login: SessionLogin): Promise<void> {
    const identity = await login.identityFromSession();
    const fromCookie = identity ? undefined : await login.identityFromCookie();
    const state = this.#recordIdentity(identity, identity && (await identity.getId()), true);
    if (!fromCookie) return;
    const duration = Math.round((fromCookie.remembered.expires - Date.now()) / 1000);
    const how = { login: scope.owned ? login : undefined, duration, cookieBased: true };
    if (!(await this.#signIn(fromCookie.identity, how))) return login.clearCookie();
    if (how.login) return;
    state.deferredLogin = async () => {
      await login.signIn(fromCookie.identity, state.id!, undefined);
      this.#recordIdentity(fromCookie.identity, state.id, true);
    };
  }
}

function applyCachedIdentity(scope: RequestScope, state: UserState, cached: CachedIdentity): void {
  state.set(cached.identity, cached.id, cached.fromSession);
  state.cached = cached;
  scope.accessToken = cached.scope.accessToken ?? scope.accessToken;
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

/**
 * Whether a URL is a path on this site. Browsers read `//host` and `/\host` as another site, and drop tabs and line
 * breaks first.
 */
function isLocalPath(url: unknown): url is string {
  return typeof url === 'string' && /^\/(?![/\\])[^\p{Cc}]*$/u.test(url);
}
