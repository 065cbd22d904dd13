import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import { sameId, type Identity, type IdentityId } from './identity';
import type { UserOptions } from './options';
import { idAt } from './session-data';

/** Who a request was found to be, and what the host said at that moment. */
export interface Finding {
  readonly identity: Identity | null;
  readonly id: IdentityId | null;
  readonly fromSession: boolean;
  readonly scope: RequestScope;
  /** Set once `toExpress` has passed the request on. */
  handedOn?: boolean;
  /** Absent if the request had no session yet. */
  session?: { readonly id: IdentityId | undefined };
  readonly authInfo: unknown;
}

/** What Express middleware has done since a finding. */
export interface HostChanges {
  readonly session?: 'login' | 'logout';
  readonly passport?: 'login' | 'logout';
}

interface WithPassport {
  user?: unknown;
  /** Passport sets it when a strategy has accepted credentials, and not for the user whom it reads from the session. */
  authInfo?: unknown;
}

/** The latest finding of each request, which may go through several scopes: `toExpress`, `shareUser` and the mount. */
export class Findings {
  constructor(private readonly options: UserOptions) {}

  /** What piped middleware has found is taken back, like its other changes, if the request goes on to the host. */
  latest(scope: RequestScope): Finding | undefined {
    const found = scope.state.identities?.get(this);
    if (found && (found.scope === scope || found.scope.owned || found.handedOn)) return found;
    const login = scope.state.tool?.login;
    return login && this.record(scope, login.identity as Identity, login.id as IdentityId, false);
  }

  record(scope: RequestScope, identity: Identity | null, id: IdentityId | null, fromSession: boolean): Finding {
    const { req } = scope;
    const found = { identity, id, fromSession, scope, session: this.sessionOf(req), authInfo: this.#authInfoOf(req) };
    this.restore(scope, found);
    return found;
  }

  restore(scope: RequestScope, found: Finding | undefined): void {
    (scope.state.identities ??= new Map()).set(this, found);
  }

  changesSince(found: Finding | undefined, req: Request): HostChanges {
    const authInfo = this.#authInfoOf(req);
    const id = this.sessionOf(req)?.id;
    const hasMoved = found?.session && found.session.id !== id && !sameId(found.session.id, id);
    const hasLeft = found?.authInfo !== undefined && (req as WithPassport).user === null;
    const hasEntered = authInfo !== undefined && authInfo !== found?.authInfo;
    return {
      session: hasMoved ? (id === undefined ? 'logout' : 'login') : undefined,
      passport: hasEntered ? 'login' : hasLeft ? 'logout' : undefined,
    };
  }

  sessionOf({ session }: Request): Finding['session'] {
    return session ? { id: idAt(session, this.options.idParam.split('.')) } : undefined;
  }

  #authInfoOf(req: Request): unknown {
    const { user, authInfo } = req as WithPassport;
    return this.options.passportId && user ? authInfo : undefined;
  }
}
