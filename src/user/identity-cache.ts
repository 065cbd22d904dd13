import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import { sameId, type Identity, type IdentityId } from './identity';
import type { UserOptions } from './options';
import { idAt } from './session-data';

/** The identity that was determined for a request, with the host's login state at that moment. */
export interface CachedIdentity {
  readonly identity: Identity | null;
  readonly id: IdentityId | null;
  readonly fromSession: boolean;
  readonly scope: RequestScope;
  /** True once `toExpress` has passed the request on to the host. */
  passedToHost?: boolean;
  /** The account id that was in the session. The whole field is absent if the request had no session yet. */
  session?: { readonly id: IdentityId | undefined };
  readonly authInfo: unknown;
}

/** The logins and logouts that Express middleware has made since an identity was cached. */
export interface HostLoginChanges {
  readonly session?: 'login' | 'logout';
  readonly passport?: 'login' | 'logout';
}

interface WithPassport {
  user?: unknown;
  /** Passport sets it when a strategy has accepted credentials, and not for the user whom it reads from the session. */
  authInfo?: unknown;
}

/**
 * Keeps the latest identity of each request. One request may pass through several scopes (`toExpress`, `shareUser` and
 * the mount), and they all read it from here.
 */
export class IdentityCache {
  constructor(private readonly options: UserOptions) {}

  /**
   * Returns the identity that is cached for the request. One that piped middleware has set in another scope is ignored
   * if the request then went on to the host, since all changes of piped middleware are undone in that case.
   */
  latest(scope: RequestScope): CachedIdentity | undefined {
    const cached = scope.state.identities?.get(this);
    if (cached && (cached.scope === scope || cached.scope.owned || cached.passedToHost)) return cached;
    const login = scope.state.tool?.login;
    return login && this.record(scope, login.identity as Identity, login.id as IdentityId, false);
  }

  record(scope: RequestScope, identity: Identity | null, id: IdentityId | null, fromSession: boolean): CachedIdentity {
    const { req } = scope;
    const cached = {
      identity,
      id,
      fromSession,
      scope,
      session: this.sessionLoginOf(req),
      authInfo: this.#authInfoOf(req),
    };
    this.restore(scope, cached);
    return cached;
  }

  restore(scope: RequestScope, cached: CachedIdentity | undefined): void {
    (scope.state.identities ??= new Map()).set(this, cached);
  }

  changesSince(cached: CachedIdentity | undefined, req: Request): HostLoginChanges {
    const authInfo = this.#authInfoOf(req);
    const id = this.sessionLoginOf(req)?.id;
    const idHasChanged = cached?.session && cached.session.id !== id && !sameId(cached.session.id, id);
    const passportSignedOut = cached?.authInfo !== undefined && (req as WithPassport).user === null;
    const passportSignedIn = authInfo !== undefined && authInfo !== cached?.authInfo;
    return {
      session: idHasChanged ? (id === undefined ? 'logout' : 'login') : undefined,
      passport: passportSignedIn ? 'login' : passportSignedOut ? 'logout' : undefined,
    };
  }

  sessionLoginOf({ session }: Request): CachedIdentity['session'] {
    return session ? { id: idAt(session, this.options.idParam.split('.')) } : undefined;
  }

  #authInfoOf(req: Request): unknown {
    const { user, authInfo } = req as WithPassport;
    return this.options.passportId && user ? authInfo : undefined;
  }
}
