import { PikoError } from './errors';

/** A value, or a promise of it. */
export type MaybePromise<T> = T | Promise<T>;

export function isPromise<T>(value: T | PromiseLike<T>): value is Promise<T> {
  return typeof (value as Partial<PromiseLike<T>> | null | undefined)?.then === 'function';
}

/**
 * Calls `next` with a value, synchronously unless the value is a promise. Under AsyncLocalStorage every promise costs
 * time.
 */
export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  // A library's own kind of promise may call back in another request's context. As in `await`, a native one wraps it.
  return isPromise(value) ? Promise.resolve(value).then(next) : next(value);
}

/** A try/catch that covers both a throw and a rejection. */
export function attempt<T>(run: () => MaybePromise<T>, recover: (error: unknown) => MaybePromise<T>): MaybePromise<T> {
  try {
    const result = run();
    return isPromise(result) ? result.then(undefined, recover) : result;
  } catch (error) {
    return recover(error);
  }
}

/** Returns a value, or throws if it is a promise. A promise is truthy, so a guard would take it for a yes. */
export function synchronous<T>(value: MaybePromise<T>, problem: string): T {
  if (!isPromise(value)) return value;
  value.then(undefined, () => undefined);
  throw new PikoError('E_ASYNC_GUARD', problem);
}
