import { AsyncLocalStorage } from 'node:async_hooks';
import type { Request, Response } from 'express';
import type { AppContext } from './app-context';

/** What the storage holds: a request, or a branch of one that carries a value of its own, such as a transaction. */
interface Frame {
  readonly scope: RequestScope | undefined;
  readonly values?: ReadonlyMap<object, unknown>;
}

const storage = new AsyncLocalStorage<Frame | undefined>();

/** Everything that belongs to one request and must not outlive it. */
export class RequestScope implements Frame {
  readonly scope = this;
  /** Express rewrites these as the request moves on, so they are kept as the mount saw them. */
  readonly baseUrl: string;
  readonly mountParams: Request['params'];
  readonly method: string;
  /** Whether the request has resolved to an action or handler, and so is the layer's. */
  owned = false;
  /** Whether it goes on to the host all the same, by `pass()` or `next('route')`. */
  passed = false;
  /** Fails the request, or with no error gives it to the host, after the layer has returned from it. */
  interrupt: ((error?: Error) => void) | undefined;
  #state: Map<object, unknown> | undefined;

  constructor(
    readonly app: AppContext | undefined,
    readonly req: Request,
    readonly res: Response,
  ) {
    this.baseUrl = req.baseUrl;
    this.mountParams = req.params;
    this.method = req.method;
  }

  get<T>(key: object): T | undefined {
    return this.#state?.get(key) as T | undefined;
  }

  set<T>(key: object, value: T): T {
    (this.#state ??= new Map()).set(key, value);
    return value;
  }

  /** Runs `task` in this scope, also when called back from a timer or socket that another request opened. */
  enter<T>(task: () => T): T {
    return currentScope() === this ? task() : storage.run(this, task);
  }
}

export function currentScope(): RequestScope | undefined {
  return storage.getStore()?.scope;
}

/** Gives a function that runs a task as here, if the callback that it is called from has lost the request. */
export function keepScope(): <T>(task: () => T) => T {
  const frame = storage.getStore();
  return (task) => (currentScope() === frame?.scope ? task() : storage.run(frame, task));
}

/** Runs `task` in no request, so that the timers and sockets it opens hold on to none. */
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
  constructor(public fallback: T) {}

  get value(): T {
    return currentScope()?.get<() => T>(this)?.() ?? this.fallback;
  }

  set value(value: T) {
    if (currentScope()) this.follow(() => value);
    else this.fallback = value;
  }

  /** Takes the current request's value from `read` each time, until one is set. */
  follow(read: () => T): void {
    currentScope()?.set(this, read);
  }
}
