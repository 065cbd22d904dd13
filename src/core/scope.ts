import { AsyncLocalStorage } from 'node:async_hooks';
import type { Request, Response } from 'express';
import type { Answer } from '../http/response';
import type { AppContext } from './app-context';
import { existingStateOf, stateOf, type RequestState } from './request-state';

/** What the storage holds: a request, or a branch of one that carries a value of its own, such as a transaction. */
interface Frame {
  readonly scope: RequestScope | undefined;
  readonly values?: ReadonlyMap<object, unknown>;
}

const storage = new AsyncLocalStorage<Frame | undefined>();

/** How to end a request from a callback, when there is no caller to return or throw to. */
export interface RequestExit {
  /** Calls the host's `next`. */
  next(signal?: unknown): void;
  /** Treats the error as if the action had thrown it. */
  fail(error: unknown): Promise<void>;
}

/**
 * One pass of a request through one application: through a mount, a `piko.action()`, a `toExpress()` or `shareUser()`.
 * Code finds it with `currentScope()`. A second pass starts with a new scope, so it does not inherit the first one's
 * language, page or listeners. What all passes share is in `state`.
 */
export class RequestScope implements Frame {
  readonly scope = this;
  /** Express rewrites these three as the request moves on, so they are kept as the layer first saw them. */
  readonly baseUrl: string;
  readonly mountParams: Request['params'];
  readonly method: string;
  /** Whether the request has resolved to an action, a handler or an asset, and so is the layer's to answer. */
  owned = false;
  /** Whether Express has matched the route, which ends in `piko.action()`. */
  onHostRoute = false;
  /** Whether an owned request goes on to the host all the same, by `pass()` or `next('route')`. */
  passed = false;
  /** What Express middleware gave to `next` when it passed the request on. */
  passSignal: 'route' | 'router' | undefined;
  /** Whether the action has read `request.res`. It may then return nothing, and answer by itself. */
  resTaken = false;
  /** Whether the host's view engine has rendered a page, which may have its layout already. */
  hostRendered = false;
  /** The access token that the request has signed in with, so that no link repeats it. */
  accessToken: string | undefined;
  /** Absent in `toExpress()` and `shareUser()`, which leave the answer to the host. */
  exit: RequestExit | undefined;
  /** Undoes what piped middleware has set on `req` and `res`. */
  undoHostChanges: (() => void) | undefined;
  /** Gives another response if the first fails before its first byte. */
  recoverFromSend: ((error: unknown) => Answer) | undefined;
  /** The values of the `ScopedValue` objects in this scope. Only that class uses it. */
  componentValues: Map<ScopedValue<unknown>, unknown> | undefined;
  /** @internal The request's state if it has one yet, for code that only reads it. */
  existingState: RequestState | undefined;

  constructor(
    readonly app: AppContext | undefined,
    readonly req: Request,
    readonly res: Response,
  ) {
    this.existingState = existingStateOf(req);
    this.baseUrl = req.baseUrl;
    this.mountParams = req.params;
    this.method = req.method;
  }

  /** @internal Made on first use, because adding a field to `req` is slow. */
  get state(): RequestState {
    return (this.existingState ??= stateOf(this.req));
  }

  /** Runs `task` in this scope, also when called back from a timer or socket that another request opened. */
  enter<T>(task: () => T): T {
    return currentScope() === this ? task() : storage.run(this, task);
  }
}

/** A field of a shared component, such as a `View` or a `User`, that has a value of its own in each scope. */
export class ScopedValue<T> {
  get(scope: RequestScope | undefined): T | undefined {
    return scope?.componentValues?.get(this) as T | undefined;
  }

  set<V extends T>(scope: RequestScope, value: V): V {
    (scope.componentValues ??= new Map()).set(this, value);
    return value;
  }
}

export function currentScope(): RequestScope | undefined {
  return storage.getStore()?.scope;
}

/** Captures the current scope. The returned function runs a task in that scope, for a callback that has lost it. */
export function keepScope(): <T>(task: () => T) => T {
  const frame = storage.getStore();
  return (task) => (currentScope() === frame?.scope ? task() : storage.run(frame, task));
}

/** Runs `task` outside any request, so that the timers and sockets that it opens keep no request in memory. */
export function outsideScope<T>(task: () => T): T {
  return storage.getStore() ? storage.run(undefined, task) : task();
}

/** Runs `task` with a value that only it and what it starts can see. */
export function withBranchValue<T>(key: object, value: unknown, task: () => T): T {
  const frame = storage.getStore();
  return storage.run({ scope: frame?.scope, values: new Map(frame?.values).set(key, value) }, task);
}

export function branchValue<T>(key: object): T | undefined {
  return storage.getStore()?.values?.get(key) as T | undefined;
}

/** A setting of a shared object. Set during a request it holds for that request; set outside, for all. */
export class RequestLocal<T> {
  readonly #read = new ScopedValue<() => T>();

  constructor(public fallback: T) {}

  get value(): T {
    return this.#read.get(currentScope())?.() ?? this.fallback;
  }

  set value(value: T) {
    if (currentScope()) this.follow(() => value);
    else this.fallback = value;
  }

  /** Takes the current request's value from `read` each time, until one is set. */
  follow(read: () => T): void {
    const scope = currentScope();
    if (scope) this.#read.set(scope, read);
  }
}
