import type { MaybePromise } from '../core/maybe-promise';
import type { Identity, IdentityId } from './identity';
import type { SessionLogin } from './session-login';

/** Who the current request is. */
export class UserState {
  identity: Identity | null = null;
  id: IdentityId | null = null;
  /** Until this is true, the getters have no answer. */
  known = false;
  /** Set when neither a session nor the remember-me cookie may be used. */
  stateless = false;
  /** Whether the identity came from the session, which a stateless module must not accept. */
  fromSession = false;
  login: SessionLogin | undefined;
  /** Starts the session of a remembered user, once the request turns out to be the layer's. */
  deferredLogin: (() => Promise<void>) | undefined;
  loading: Promise<void> | undefined;
  permissions: Map<string, MaybePromise<boolean>> | undefined;

  set(identity: Identity | null, id: IdentityId | null, fromSession = false): void {
    this.identity = identity;
    this.id = id;
    this.known = true;
    this.fromSession = fromSession;
    this.permissions = undefined;
    this.deferredLogin = undefined;
  }
}
