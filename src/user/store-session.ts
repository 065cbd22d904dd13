import type { Request, Response } from 'express';
import { reportError } from '../core/app-context';
import { PikoError, toError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { beforeHeaders } from './before-headers';
import { sameId } from './identity';
import type { Session } from './session';
import { contentOf, idAt, loginRecordIn, type SessionData } from './session-data';
import { passToCallback, failRequest, guardedStore, storeCall, type Callback } from './store-call';

interface Store {
  get(id: string, callback: Callback<SessionData | null>): unknown;
  destroy(id: string, callback: Callback<void>): unknown;
  generate(req: Request): void;
}

type StoredSession = SessionData & {
  id: string;
  touch(): unknown;
  save(callback?: Callback<void>): void;
  reload(callback: Callback<void>): unknown;
};

export interface WithSession {
  session?: SessionData | null;
  sessionID?: string;
  sessionStore?: Store;
}

const pendingWrites = new Map<string, Promise<unknown>>();

/**
 * Runs the writes to one session one after another, so that a logout cannot happen between a check and the write that
 * it allows.
 */
function queueWrite<T>(id: string, task: () => Promise<T>): Promise<T> {
  const result = pendingWrites.get(id)?.then(task, task) ?? task();
  const release = (): void => void (pendingWrites.get(id) === result && pendingWrites.delete(id));
  pendingWrites.set(id, result);
  result.then(release, release);
  return result;
}

/** A session of express-session. */
export class StoreSession implements Session {
  readonly #holder: WithSession;
  /** The session object whose `save` and `reload` have been wrapped by `#guard`. */
  #guarded: SessionData | undefined;
  /** The JSON of the content that is in the store. */
  #saved = '';
  /**
   * The account id that the stored session is known to have. A later write is dropped if the store no longer has it.
   */
  #storedLogin: ReturnType<typeof idAt>;
  #inStore = false;
  /**
   * The state that this request has last written. It is kept to skip the same write by express-session when the
   * response ends.
   */
  #written: string | undefined;
  /** A session whose data cannot be serialised as JSON. Its stored copy is left unchanged. */
  #unserializable: SessionData | undefined;
  ended = false;

  constructor(
    private readonly scope: RequestScope,
    private readonly store: Store,
    private readonly idPath: readonly string[],
    private readonly timeout: number,
  ) {
    const { req } = scope;
    this.#holder = req as unknown as WithSession;
    this.#guardResponse();
    const session = this.#holder.session as StoredSession | null | undefined;
    if (!session) return;
    this.#guard(session);
    this.#markSaved(session);
    // The host may have made this session, or this login, earlier in the same request.
    this.#inStore = req.headers.cookie?.includes(encodeURIComponent(session.id)) ?? false;
    if (!sameId(loginRecordIn(session).id, this.#storedLogin)) this.#storedLogin = undefined;
  }

  get data(): SessionData {
    return this.#holder.session ?? {};
  }

  get cookieIsWithheld(): boolean {
    const { session, sessionID } = this.#holder;
    if (!sessionID || !(session?.cookie as { secure?: boolean } | undefined)?.secure) return false;
    return !String(this.scope.res.getHeader('Set-Cookie')).includes(encodeURIComponent(sessionID));
  }

  save(): Promise<void> | undefined {
    const text = this.#serialize();
    if (text instanceof Error) return Promise.reject(text);
    const session = this.#holder.session as StoredSession;
    if (text === undefined || (session === this.#guarded && text === this.#saved)) return undefined;
    if (session.id !== this.#guarded?.id) {
      // The host has regenerated the session.
      [this.#storedLogin, this.#inStore, this.ended] = [undefined, false, false];
      this.#guard(session);
    }
    return storeCall<void>(this.timeout, (callback) => session.save(callback));
  }

  async renew(content: SessionData): Promise<void> {
    const { session: old, sessionID } = this.#holder;
    const before = [this.#guarded, this.#saved, this.#storedLogin, this.#inStore] as const;
    const wasUsed = this.#inStore || !isEmpty(this.data);
    try {
      // `regenerate` would end the old session first, and lose its data if the new one then failed to save.
      this.store.generate(this.scope.req);
      const session = Object.assign(this.#holder.session as StoredSession, content);
      [this.#saved, this.#inStore] = ['{}', false];
      this.#guard(session);
      if (isEmpty(session)) this.#hideIdWhileEmpty(session);
      else await this.save();
      if (sessionID && wasUsed)
        await queueWrite(sessionID, () =>
          storeCall(this.timeout, (callback) => this.store.destroy(sessionID, callback)),
        );
    } catch (error) {
      Object.assign(this.#holder, { session: old, sessionID });
      [this.#guarded, this.#saved, this.#storedLogin, this.#inStore] = before;
      throw error;
    }
  }

  /**
   * Returns the content as JSON, or an error if it cannot be serialised. In that case it also clears `req.sessionID`,
   * or express-session would throw again while the error page is sent.
   */
  #serialize(): string | Error | undefined {
    const { session } = this.#holder;
    if (!session || session === this.#unserializable) return undefined;
    try {
      return serialize(session);
    } catch (cause) {
      this.#unserializable = session;
      this.#holder.sessionID = undefined;
      return new PikoError('E_SESSION_DATA', `the session cannot be saved as JSON: ${toError(cause).message}`, {
        cause,
      });
    }
  }

  /**
   * Catches the errors of express-session's work at the end of the response, when it reads the session and calls the
   * store. That may run from a timer or a stream, where nothing else would catch them.
   */
  #guardResponse(): void {
    const { scope } = this;
    const check = (): void => {
      const text = this.#serialize();
      if (text instanceof Error) reportError(text, scope);
    };
    beforeHeaders(scope, check);
    const end = scope.res.end.bind(scope.res) as (...args: unknown[]) => Response;
    scope.res.end = (...args: unknown[]) => {
      try {
        check();
        return end(...args);
      } catch (error) {
        // express-session ignores a second end(), so no error page can be sent.
        failRequest(error, scope);
        return scope.res;
      }
    };
  }

  /**
   * Hides `req.sessionID` while the session is empty. A guest then gets no cookie, unless the request later stores
   * something, such as a flash message.
   */
  #hideIdWhileEmpty(session: StoredSession): void {
    Object.defineProperty(this.#holder, 'sessionID', {
      configurable: true,
      get: () => (isEmpty(session) ? undefined : session.id),
      set: (value: unknown) => Object.defineProperty(this.#holder, 'sessionID', { value, writable: true }),
    });
  }

  /**
   * Wraps a session so that every save goes through `#write`: the layer's, the host's, and express-session's final one.
   */
  #guard(session: StoredSession): void {
    const save = session.save.bind(session);
    const value = (callback?: Callback<void>): StoredSession => {
      const written = queueWrite(session.id, () => this.#write(session, save));
      passToCallback(written, callback, this.scope);
      return session;
    };
    Object.defineProperty(session, 'save', { value, configurable: true, writable: true });
    // A reload puts a new object on the request.
    const reload = session.reload.bind(session);
    const reloadGuarded = (callback?: Callback<void>): StoredSession => {
      const reloaded = this.#viaGuardedStore(reload).then(() => this.#guard(this.#holder.session as StoredSession));
      passToCallback(reloaded, callback, this.scope);
      return session;
    };
    Object.defineProperty(session, 'reload', { value: reloadGuarded, configurable: true, writable: true });
    this.#guarded = session;
  }

  async #write(session: StoredSession, save: StoredSession['save']): Promise<void> {
    const { originalMaxAge } = session.cookie as { originalMaxAge?: number };
    const state = JSON.stringify([session.id, originalMaxAge, contentOf(session)]);
    if (state === this.#written) return;
    try {
      const isSignedOut =
        this.#inStore &&
        (this.#storedLogin ?? idAt(session, this.idPath)) !== undefined &&
        // express-session tries again when the response ends, unless it has seen its own save fail.
        (await this.#isSignedOut(session).catch((error) => this.#viaGuardedStore(save, failingStore(error))));
      // Writing this request's copy would sign the user in again.
      if (isSignedOut) return this.#stopSaving(session);
      // The expiry that was read from the store may be past, and connect-redis deletes a session that is saved so.
      session.touch();
      await this.#viaGuardedStore(save);
    } finally {
      // Marked as saved after a failure too, so that the failure is not reported again when the response ends.
      this.#saved = serialize(session);
    }
    this.#markSaved(session);
    this.#inStore = true;
    this.#written = state;
  }

  /** Whether the user has signed out since this request began. */
  async #isSignedOut({ id }: StoredSession): Promise<boolean> {
    const stored = await storeCall<SessionData | null>(this.timeout, (callback) => this.store.get(id, callback)).catch(
      ignoreMissingSession,
    );
    return !stored || (this.#storedLogin !== undefined && !sameId(idAt(stored, this.idPath), this.#storedLogin));
  }

  /**
   * Calls a session's method with the wrapped store in `req.sessionStore`, where the session looks for it. The host's
   * store is put back afterwards.
   */
  #viaGuardedStore(
    method: (callback: Callback<void>) => unknown,
    store = this.#holder.sessionStore ?? this.store,
  ): Promise<void> {
    const { sessionStore } = this.#holder;
    this.#holder.sessionStore = guardedStore(store, this.timeout);
    const outcome = storeCall<void>(this.timeout, method);
    this.#holder.sessionStore = sessionStore;
    return outcome;
  }

  #markSaved(session: StoredSession): void {
    this.#saved = serialize(session);
    this.#storedLogin = idAt(session, this.idPath);
  }

  /**
   * Stops saving a session that another request has signed out. With no `req.sessionID`, express-session neither saves
   * nor sends a cookie, and the request can still read the data.
   */
  #stopSaving(session: StoredSession): void {
    this.#saved = serialize(session);
    if (this.#holder.session !== session) return;
    this.#holder.sessionID = undefined;
    this.ended = true;
  }
}

/** By express-session's contract, a store may answer ENOENT for a session that it does not have. */
function ignoreMissingSession(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

function failingStore(error: unknown): Store {
  return { set: () => Promise.reject(toError(error)) } as unknown as Store;
}

function isEmpty(session: SessionData): boolean {
  return serialize(session) === '{}';
}

function serialize(session: SessionData): string {
  return JSON.stringify(contentOf(session));
}
