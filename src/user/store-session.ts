import type { Request } from 'express';
import { sameId } from './identity';
import type { Session } from './session';
import { contentOf, idAt, noteIn, type SessionData } from './session-data';
import { storeCall, type Callback } from './store-call';

interface Store {
  get(id: string, callback: Callback<SessionData | null>): void;
  destroy(id: string, callback: Callback<void>): void;
  generate(req: Request): void;
}

type StoredSession = SessionData & {
  id: string;
  save(callback?: Callback<void>): void;
  reload(callback: Callback<void>): unknown;
};

export interface WithSession {
  session?: SessionData | null;
  sessionID?: string;
  sessionStore?: Store;
}

const busy = new Map<string, Promise<unknown>>();

/** Writes to one session take turns, so that a logout cannot slip between a check and the write that it allows. */
function inTurn<T>(id: string, task: () => Promise<T>): Promise<T> {
  const result = busy.get(id)?.then(task, task) ?? task();
  const release = (): void => void (busy.get(id) === result && busy.delete(id));
  busy.set(id, result);
  result.then(release, release);
  return result;
}

/** A session of express-session. */
export class StoreSession implements Session {
  readonly #holder: WithSession;
  #guarded: SessionData | undefined;
  /** The content as it is in the store. */
  #saved = '';
  /** The login that the store is known to hold; a later write must find it still there. */
  #storedLogin: ReturnType<typeof idAt>;
  #inStore = false;
  /** What this request has last written, which express-session would write again when the response ends. */
  #written: string | undefined;
  ended = false;

  constructor(
    private readonly req: Request,
    private readonly store: Store,
    private readonly idPath: readonly string[],
    private readonly timeout: number,
  ) {
    this.#holder = req as unknown as WithSession;
    const session = this.#holder.session as StoredSession;
    this.#guard(session);
    this.#noteSaved(session);
    // The host may have made this session, or this login, earlier in the same request.
    this.#inStore = req.headers.cookie?.includes(encodeURIComponent(session.id)) ?? false;
    if (!sameId(noteIn(session).id, this.#storedLogin)) this.#storedLogin = undefined;
  }

  get data(): SessionData {
    return this.#holder.session ?? {};
  }

  save(): Promise<void> | undefined {
    const session = this.#holder.session as StoredSession | undefined;
    if (!session || (session === this.#guarded && textOf(session) === this.#saved)) return undefined;
    return storeCall<void>(this.timeout, (callback) => session.save(callback));
  }

  async renew(content: SessionData): Promise<void> {
    const { session: old, sessionID } = this.#holder;
    const before = [this.#guarded, this.#saved, this.#storedLogin, this.#inStore] as const;
    const wasUsed = this.#inStore || !isEmpty(this.data);
    try {
      // `regenerate` would end the old session first, and lose its data if the new one then failed to save.
      this.store.generate(this.req);
      const session = Object.assign(this.#holder.session as StoredSession, content);
      [this.#saved, this.#inStore] = ['{}', false];
      this.#guard(session);
      if (isEmpty(session)) this.#hideIdWhileEmpty(session);
      else await this.save();
      if (sessionID && wasUsed)
        await inTurn(sessionID, () => storeCall(this.timeout, (callback) => this.store.destroy(sessionID, callback)));
    } catch (error) {
      Object.assign(this.#holder, { session: old, sessionID });
      [this.#guarded, this.#saved, this.#storedLogin, this.#inStore] = before;
      throw error;
    }
  }

  /** A guest gets no cookie, unless the request goes on to store something, such as a farewell message. */
  #hideIdWhileEmpty(session: StoredSession): void {
    Object.defineProperty(this.#holder, 'sessionID', {
      configurable: true,
      get: () => (isEmpty(session) ? undefined : session.id),
      set: (value: unknown) => Object.defineProperty(this.#holder, 'sessionID', { value, writable: true }),
    });
  }

  /** Every save goes through `#write`: the layer's, the host's, and the one that express-session does at the end. */
  #guard(session: StoredSession): void {
    const save = session.save.bind(session);
    const value = (callback: Callback<void> = () => undefined): StoredSession => {
      inTurn(session.id, () => this.#write(session, save)).then(() => callback(), callback);
      return session;
    };
    Object.defineProperty(session, 'save', { value, configurable: true, writable: true });
    // A reload puts a new object on the request.
    const reload = session.reload.bind(session);
    const reloadGuarded = (callback: Callback<void>): unknown =>
      reload((error) => {
        if (!error) this.#guard(this.#holder.session as StoredSession);
        callback(error);
      });
    Object.defineProperty(session, 'reload', { value: reloadGuarded, configurable: true, writable: true });
    this.#guarded = session;
  }

  async #write(session: StoredSession, save: StoredSession['save']): Promise<void> {
    const { originalMaxAge } = session.cookie as { originalMaxAge?: number };
    const state = JSON.stringify([session.id, originalMaxAge, contentOf(session)]);
    if (state === this.#written) return;
    if (this.#inStore && (this.#storedLogin ?? idAt(session, this.idPath)) !== undefined) {
      const stored = await storeCall<SessionData | null>(this.timeout, (callback) =>
        this.store.get(session.id, callback),
      );
      if (!stored || (this.#storedLogin !== undefined && !sameId(idAt(stored, this.idPath), this.#storedLogin))) {
        // The user has signed out since this request began. Writing its copy would sign them in again.
        return this.#abandon(session);
      }
    }
    try {
      await storeCall<void>(this.timeout, save);
    } finally {
      // A failure has been reported once, and must not be again when the response ends.
      this.#saved = textOf(session);
    }
    this.#noteSaved(session);
    this.#inStore = true;
    this.#written = state;
  }

  #noteSaved(session: StoredSession): void {
    this.#saved = textOf(session);
    this.#storedLogin = idAt(session, this.idPath);
  }

  /** With no id, express-session neither saves nor sends a cookie, and the request can still read its data. */
  #abandon(session: StoredSession): void {
    this.#saved = textOf(session);
    if (this.#holder.session !== session) return;
    this.#holder.sessionID = undefined;
    this.ended = true;
  }
}

function isEmpty(session: SessionData): boolean {
  return textOf(session) === '{}';
}

function textOf(session: SessionData): string {
  return JSON.stringify(contentOf(session));
}
