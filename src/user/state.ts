import type { Request } from 'express';
import type { MaybePromise } from '../core/maybe-promise';
import type { CachedIdentity } from './identity-cache';
import type { Identity, IdentityId } from './identity';
import type { SessionLogin } from './session-login';

/** The user of the current request, as one `User` component sees it in one scope. */
export class UserState {
  identity: Identity | null = null;
  id: IdentityId | null = null;
  /**
   * Whether the identity has been determined. Until then `getIdentity()` and the like throw, unless the request is
   * stateless.
   */
  isLoaded = false;
  /** Set when neither a session nor the remember-me cookie may be used. */
  stateless = false;
  /** Whether the identity came from the session, which a stateless module must not accept. */
  fromSession = false;
  /** The entry of the identity cache that was last applied to this state. */
  cached: CachedIdentity | undefined;
  /** Whether code in this scope has signed someone in or out. Reading the identity does not count. */
  changed = false;
  /** Whether `loadState()` has tried to open the session. */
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

  /** Sets `req.user` for the host. An existing `req.user` is replaced only after a login or a logout in this scope. */
  shareWithHost(req: Request): void {
    if (!this.isLoaded) return;
    if (this.cached) this.cached.passedToHost = true;
    const holder = req as { user?: unknown };
    if (this.changed || (this.identity && !holder.user)) holder.user = this.identity ?? undefined;
  }
}
