import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import type { SessionData } from './session-data';
import { StoreSession, type WithSession } from './store-session';

/** A request's session, whichever middleware has made it. */
export interface Session {
  readonly data: SessionData;
  /** Whether a save has found that another request has signed this session out. */
  readonly ended?: boolean;
  /** Once the headers have left: whether a renewed session's cookie was not among them for being `secure`. */
  readonly cookieIsWithheld: boolean;
  /** Resolves once the changes, if there are any, are safe. */
  save(): Promise<void> | undefined;
  /** Moves to a new session with this content, and ends the old one. If that fails, the old one stays. */
  renew(content: SessionData): Promise<void>;
}

export function sessionOf(scope: RequestScope, idPath: readonly string[], timeout: number): Session | undefined {
  const { req } = scope;
  const { session, sessionStore } = req as unknown as WithSession;
  // Middleware that has ended the session leaves its store behind, or null.
  if (session === undefined && !sessionStore?.generate) return undefined;
  return (scope.state.session ??= sessionStore?.generate
    ? new StoreSession(scope, sessionStore, idPath, timeout)
    : cookieSession(req));
}

/** A session that is its own cookie, as with cookie-session, has no id to renew and is saved with the headers. */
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
