import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import type { SessionData } from './session-data';
import { StoreSession, type WithSession } from './store-session';

/** A request's session, whichever middleware has made it. */
export interface Session {
  readonly data: SessionData;
  /** Whether a save has found that another request has signed this session out. */
  readonly ended?: boolean;
  /**
   * Whether a renewed session's cookie was not sent, because it is `secure` and the request is not. Read it after the
   * headers are sent.
   */
  readonly cookieIsWithheld: boolean;
  /** Saves the changes, and resolves once they are stored. Returns nothing if there is nothing to wait for. */
  save(): Promise<void> | undefined;
  /** Moves to a new session with this content, and ends the old one. If that fails, the old one stays. */
  renew(content: SessionData): Promise<void>;
}

export function sessionOf(scope: RequestScope, idPath: readonly string[], timeout: number): Session | undefined {
  const { req } = scope;
  const { session, sessionStore } = req as unknown as WithSession;
  // A session that middleware has ended can still be renewed: it leaves `req.sessionStore`, or a `req.session` of null.
  if (session === undefined && !sessionStore?.generate) return undefined;
  return (scope.state.session ??= sessionStore?.generate
    ? new StoreSession(scope, sessionStore, idPath, timeout)
    : cookieSession(req));
}

/**
 * Adapts a session that is stored in its cookie, as with cookie-session. It has no id to renew, and is saved with the
 * headers.
 */
function cookieSession(req: Request): Session {
  const holder = req as unknown as WithSession & { sessionOptions?: { secure?: boolean } };
  return {
    get data() {
      return holder.session ?? {};
    },
    get cookieIsWithheld() {
      return Boolean(holder.sessionOptions?.secure) && !req.secure;
    },
    save: () => undefined,
    async renew(content) {
      for (const key of Object.keys(this.data)) Reflect.deleteProperty(this.data, key);
      holder.session ??= {};
      Object.assign(this.data, content);
    },
  };
}
