// This file names types of the folders above it, so that all of a request's state can be read in one place.
import type { Readable } from 'node:stream';
import type { MiddlewareChain } from '../dispatch/middleware-chain';
import type { MiddlewareRun } from '../dispatch/middleware-run';
import type { ToolHook } from '../dispatch/tool-hook';
import type { BodyState } from '../http/body';
import type { Allowance } from '../rest/rate-limiter';
import type { CachedIdentity, IdentityCache } from '../user/identity-cache';
import type { Session } from '../user/session';
import type { IdentityLookup } from '../user/session-login';

/**
 * What the library knows about one request. The mount, `piko.action()`, `toExpress()` and `shareUser()` all share
 * it, so that the body is read once, the account is looked up once, and a call is counted once.
 */
export class RequestState {
  /** The body, once something has asked for it. */
  body: BodyState | undefined;
  /** The streams of the responses made so far. They are all closed when the request ends. */
  streams: Set<Readable> | undefined;
  /** The lists of Express middleware that the request has entered and not yet got through. */
  middlewareRuns: Map<MiddlewareChain, MiddlewareRun> | undefined;
  session: Session | undefined;
  /** The last account that `findIdentity()` has returned. */
  identityLookup: IdentityLookup | undefined;
  /** The latest identity of the request, for each `User` component. */
  identities: Map<IdentityCache, CachedIdentity | undefined> | undefined;
  /** Each `RateLimiter` that has counted the request and let it in, with what the client has left. */
  rateLimits: Map<object, Allowance> | undefined;
  /** Set by `createTestApp` and `compareRoutes`, and never in a server. */
  tool: ToolHook | undefined;
  /** The language that `I18nMiddleware` has taken off the path for the host's routes. An action there keeps it. */
  languagePrefix: string | undefined;
}

/** A constructor that returns its argument lets a subclass put its private fields on any object. */
const ExistingObject = function (target: object) {
  return target;
} as unknown as new (target: object) => object;

/**
 * Keeps the state in a private field of `req`, which the host cannot see. A WeakMap would not do: the state refers
 * to `req`, so each request would stay in memory until a full garbage collection.
 */
class StateField extends ExistingObject {
  readonly #state = new RequestState();

  static read(req: object): RequestState | undefined {
    return #state in req ? req.#state : undefined;
  }

  static create(req: object): RequestState {
    return new StateField(req).#state;
  }
}

/** The state of an Express request, made on first use. */
export function stateOf(req: object): RequestState {
  return StateField.read(req) ?? StateField.create(req);
}

/** Like `stateOf`, but adds nothing to a request that the library has not handled yet. */
export function existingStateOf(req: object): RequestState | undefined {
  return StateField.read(req);
}
