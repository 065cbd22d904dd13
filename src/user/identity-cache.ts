import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import { sameId, type Identity, type IdentityId } from './identity';
import type { UserOptions } from './options';
import { idAt } from './session-data';

/** Who a request was found to be, and what the host said at that moment. */
export interface CachedIdentity {
  readonly identity: Identity | null;
  readonly id: IdentityId | null;
  readonly fromSession: boolean;
  readonly scope: RequestScope;
  /** Set once `toExpress` has passed the request on. */
  passedToHost?: boolean;
  /** Absent if the request had no session yet. */
  session?: { readonly id: IdentityId | undefined };
  readonly authInfo: unknown;
}

/** What Express middleware has done since a finding. */
export interface HostLoginChanges {
  readonly session?: 'login' | 'logout';
  readonly passport?: 'login' | 'logout';
}

interface WithPassport {
  user?: unknown;
  /** Passport sets it when a strategy has accepted credentials, and not for the user whom it reads from the session. */
  authInfo?: unknown;
}

/** The latest finding of each request, which may go through several scopes: `toExpress`, `shareUser` and the mount. */
export class IdentityCache {
  constructor(private readonly options: UserOptions) {}

  /** What piped middleware has found is taken back, like its other changes, if the request goes on to the host. */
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
