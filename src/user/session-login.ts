import { reportError } from '../core/app-context';
import { PikoError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { acceptsAuthKey, authKeyOf, sameId, type Identity, type IdentityClass, type IdentityId } from './identity';
import type { RememberedLogin, RememberMeCookie } from './remember-me';
import type { Session } from './session';
import {
  contentOf,
  idAt,
  LOGIN_KEY,
  loginRecordIn,
  RETURN_TO,
  setIdAt,
  type LoginRecord,
  type SessionData,
} from './session-data';

export interface LoginSettings {
  readonly identityClass: IdentityClass;
  readonly idPath: readonly string[];
  readonly authTimeout: number | undefined;
}

/** The result of a call of `findIdentity()`. It is kept, since `shareUser` and the mount may both ask for one request. */
export interface IdentityLookup {
  readonly finder: IdentityClass;
  readonly id: IdentityId;
  readonly identity: Identity;
}

/** Reads and writes one request's login: in its session, and in the remember-me cookie if there is one. */
export class SessionLogin {
  #isWatching = false;

  constructor(
    readonly session: Session,
    private readonly cookie: RememberMeCookie | undefined,
    private readonly scope: RequestScope,
    private readonly settings: LoginSettings,
  ) {}

  get id(): IdentityId | undefined {
    return idAt(this.session.data, this.settings.idPath);
  }

  /** The id of the account whose data is in the session, even if its login has expired. */
  get #owner(): IdentityId | undefined {
    return this.id ?? loginRecordIn(this.session.data).formerId;
  }

  /** Returns the identity whose id is in the session. A login that is no longer valid is removed, and gives null. */
  async identityFromSession(): Promise<Identity | null> {
    const { id } = this;
    const { data } = this.session;
    this.clearCookieOfOtherUser();
    if (id === undefined) {
      if (loginRecordIn(data).id !== undefined) this.#finishHostLogout();
      return null;
    }
    const { authTimeout } = this.settings;
    const record = sameId(loginRecordIn(data).id, id) ? loginRecordIn(data) : undefined;
    const idle = Date.now() - (record?.seen ?? Date.now());
    const identity = authTimeout && idle > authTimeout * 1000 ? null : await this.#find(id);
    if (!identity || (record?.authKey !== undefined && !(await acceptsAuthKey(identity, record.authKey)))) {
      setIdAt(data, this.settings.idPath, undefined);
      data[LOGIN_KEY] = { formerId: id } satisfies LoginRecord;
      await this.session.save();
      return null;
    }
    // `seen` is updated only at intervals, so that most requests do not write to the store.
    const clockIsDue = authTimeout && (record?.seen === undefined || idle > Math.min(60, authTimeout / 10) * 1000);
    if (!record || clockIsDue || (record.authKey === undefined && identity.getAuthKey)) {
      data[LOGIN_KEY] = await this.#recordFor(identity, id);
      await this.session.save();
    }
    return identity;
  }

  /**
   * Cleans up after the host has removed the id from the session. Otherwise the remember-me cookie would sign the user
   * in again.
   */
  #finishHostLogout(): void {
    Reflect.deleteProperty(this.session.data, LOGIN_KEY);
    this.cookie?.clear();
  }

  /**
   * Clears the remember-me cookie if the session belongs to another user, as after a login by the host. Otherwise the
   * remembered user would be signed in again when that login ends.
   */
  clearCookieOfOtherUser(): void {
    const owner = this.#owner;
    const remembered = owner === undefined ? undefined : this.cookie?.read();
    if (remembered && !sameId(remembered.id, owner)) this.clearCookie();
  }

  /** Returns the identity that the remember-me cookie names. An invalid cookie is cleared. */
  async identityFromCookie(): Promise<{ identity: Identity; remembered: RememberedLogin } | undefined> {
    if (!this.cookie?.present) return undefined;
    const remembered = this.cookie.read();
    const identity = remembered && (await this.#find(remembered.id));
    if (identity && (await acceptsAuthKey(identity, remembered.authKey))) return { identity, remembered };
    this.cookie.clear();
    return undefined;
  }

  /** Stores a login under a new session id. With no `duration`, an existing remember-me cookie of this user is kept. */
  async signIn(identity: Identity, id: IdentityId, duration: number | undefined): Promise<void> {
    const record = await this.#recordFor(identity, id);
    if (duration && (!this.cookie || !record.authKey)) {
      const missing = this.cookie ? "the identity's getAuthKey() gives no key" : '"enableAutoLogin" of User is off';
      throw new PikoError('E_REMEMBER_ME', `login() was given a duration, but ${missing}.`);
    }
    const { data } = this.session;
    const owner = this.#owner;
    const content: SessionData =
      owner === undefined || sameId(owner, id) ? contentOf(data) : { [RETURN_TO]: data[RETURN_TO] };
    setIdAt(content, this.settings.idPath, id);
    await this.session.renew({ ...content, [LOGIN_KEY]: record });
    this.#watchSessionCookie();
    if (duration) this.cookie!.write({ id, authKey: record.authKey!, expires: Date.now() + duration * 1000 });
    else if (duration === 0 || !this.#renewCookie(record)) this.cookie?.clear();
  }

  /**
   * Reports an error if the session's cookie is not sent after a login. Session middleware omits the cookie silently,
   * so this checks the finished response.
   */
  #watchSessionCookie(): void {
    if (this.#isWatching) return;
    this.#isWatching = true;
    const { scope, session } = this;
    const isLate = scope.res.headersSent;
    const check = (): void => {
      if (this.id === undefined || !(isLate || session.cookieIsWithheld)) return;
      const cause = isLate
        ? "the response's headers had already left. Await login() before answering."
        : 'it is "secure" and this request does not count as HTTPS. Behind a TLS proxy, set Express\'s "trust proxy".';
      throw new PikoError('E_SESSION_COOKIE', `a login is lost: the session's cookie was not sent, because ${cause}`);
    };
    scope.res.once('finish', () => {
      try {
        check();
      } catch (error) {
        reportError(error, scope);
      }
    });
  }

  async signOut(keepData: boolean): Promise<void> {
    const { [LOGIN_KEY]: record, ...content } = keepData ? contentOf(this.session.data) : ({} as SessionData);
    setIdAt(content, this.settings.idPath, undefined);
    await this.session.renew(content);
    this.cookie?.clear();
  }

  clearCookie(): void {
    this.cookie?.clear();
  }

  /**
   * Copies a changed auth key to the session and the cookie, so that the browser which has changed it stays signed in.
   */
  async updateAuthKey(identity: Identity): Promise<void> {
    const { data } = this.session;
    const { id, authKey } = loginRecordIn(data);
    if (authKey === undefined || !sameId(id, this.id) || authKey === (await authKeyOf(identity))) return;
    const record = (data[LOGIN_KEY] = await this.#recordFor(identity, id!));
    await this.session.save();
    if (!this.session.ended) this.#renewCookie(record);
  }

  #renewCookie({ id, authKey }: LoginRecord): boolean {
    const remembered = this.cookie?.read();
    if (!remembered || !authKey || !sameId(remembered.id, id)) return false;
    if (remembered.authKey !== authKey) this.cookie!.write({ ...remembered, authKey });
    return true;
  }

  async #recordFor(identity: Identity, id: IdentityId): Promise<LoginRecord> {
    return { id, authKey: await authKeyOf(identity), seen: this.settings.authTimeout ? Date.now() : undefined };
  }

  async #find(id: IdentityId): Promise<Identity | null> {
    const finder = this.settings.identityClass;
    const known = this.scope.state.identityLookup;
    if (known?.finder === finder && known.id === id) return known.identity;
    const identity = await finder.findIdentity(id);
    if (identity) this.scope.state.identityLookup = { finder, id, identity };
    return identity ?? null;
  }
}
