import type { Request } from 'express';
import type { MaybePromise } from '../core/maybe-promise';
import type { CachedIdentity } from './identity-cache';
import type { Identity, IdentityId } from './identity';
import type { SessionLogin } from './session-login';

/** Who the current request is. */
export class UserState {
  identity: Identity | null = null;
  id: IdentityId | null = null;
  /** Until this is true, the getters have no answer. */
  isLoaded = false;
  /** Set when neither a session nor the remember-me cookie may be used. */
  stateless = false;
  /** Whether the identity came from the session, which a stateless module must not accept. */
  fromSession = false;
  /** The finding that this state has last taken note of. */
  cached: CachedIdentity | undefined;
  /** Whether code in this scope has signed someone in or out, rather than only asked. */
  changed = false;
  wantsSession = false;
  login: SessionLogin | undefined;
  /** Starts the session of a remembered user, once the request turns out to be the layer's. */
  deferredLogin: (() => Promise<void>) | undefined;
  loading: Promise<void> | undefined;
  permissions: Map<string, MaybePromise<boolean>> | undefined;

  set(identity: Identity | null, id: IdentityId | null, fromSession = false): void {
    this.identity = identity;
    this.id = id;
    this.isLoaded = true;
    this.fromSession = fromSession;
    this.permissions = undefined;
    this.deferredLogin = undefined;
  }

  /** Middleware that has only asked leaves the host's own `req.user` alone. */
  shareWithHost(req: Request): void {
    if (!this.isLoaded) return;
    if (this.cached) this.cached.passedToHost = true;
    const holder = req as { user?: unknown };
    if (this.changed || (this.identity && !holder.user)) holder.user = this.identity ?? undefined;
  }
}
