import { Event } from '../core/events';
import type { Identity } from './identity';

/** Someone has been signed in. */
export class AfterLoginEvent extends Event {
  constructor(
    /** Who has been signed in. */
    readonly identity: Identity,
    /** The seconds for which they are remembered; 0 for the session alone. */
    readonly duration: number,
    /** Whether a remember-me cookie did it. */
    readonly cookieBased: boolean,
  ) {
    super();
  }
}

/** Someone is about to be signed in: by `login`, an access token or a remember-me cookie. */
export class BeforeLoginEvent extends Event {
  /** Set it to `false` to refuse. */
  isValid = true;

  constructor(
    /** Who is signing in. */
    readonly identity: Identity,
    /** The seconds for which they will be remembered; 0 for the session alone. */
    readonly duration: number,
    /** Whether a remember-me cookie is doing it. */
    readonly cookieBased: boolean,
  ) {
    super();
  }
}

/** Someone is about to be signed out. */
export class BeforeLogoutEvent extends Event {
  /** Set it to `false` to keep them signed in. */
  isValid = true;

  constructor(
    /** Who is signing out. */
    readonly identity: Identity,
  ) {
    super();
  }
}

/** Someone has been signed out. */
export class AfterLogoutEvent extends Event {
  constructor(
    /** Who was signed in. */
    readonly identity: Identity,
  ) {
    super();
  }
}
