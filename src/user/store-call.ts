import { reportError } from '../core/app-context';
import { PikoError, toError } from '../core/errors';
import { attempt } from '../core/maybe-promise';
import { currentScope, type RequestScope } from '../core/scope';

export type Callback<T> = (error?: unknown, result?: T) => void;

/** A longer timer would fire at once. */
const MAX_DELAY = 2 ** 31 - 1;

/**
 * Awaits a call to the store, which may fail by its callback, a throw or a rejection. A client that queues commands
 * while its server is down would otherwise hang.
 */
export function storeCall<T>(timeout: number, call: (callback: Callback<T>) => unknown): Promise<T | undefined> {
  let timer: NodeJS.Timeout;
  return new Promise<T | undefined>((resolve, reject) => {
    const fail = (error: unknown): void => reject(toError(error));
    timer = setTimeout(
      () => fail(new PikoError('E_SESSION_STORE', `the session store has not answered in ${timeout} s.`)),
      Math.min(timeout * 1000, MAX_DELAY),
    );
    void attempt(() => call((error, result) => (error ? fail(error) : resolve(result))), fail);
  }).finally(() => clearTimeout(timer));
}

/** For a failure that has no caller to go to. What was to end the response has failed, so it is cut off. */
export function failRequest(error: unknown, scope: RequestScope | undefined): void {
  reportError(error, scope);
  if (scope && !scope.res.writableEnded) scope.res.destroy();
}

/** Hands an outcome to a callback of express-session's or the host's, which may throw or be missing. */
export function passToCallback<T>(outcome: Promise<T>, callback: unknown, scope = currentScope()): void {
  if (typeof callback !== 'function') return void outcome.catch((error) => reportError(error, scope));
  const done = callback as Callback<T>;
  outcome.then((result) => done(undefined, result), done).catch((error) => failRequest(error, scope));
}

const STORE_CALLS = new Set<unknown>(['get', 'set', 'touch', 'destroy']);

/**
 * The store as express-session may safely use it. That library ignores what a method returns, and holds back a
 * response's last byte until its own call is answered, however long.
 */
export function guardedStore<S extends object>(store: S, timeout: number): S {
  const { Store } = require('express-session') as typeof import('express-session');
  return new Proxy(store, {
    get(target, name) {
      const member: unknown = Reflect.get(target, name);
      // What every store inherits, such as `regenerate`, must call the guarded methods.
      const isInherited = Object.hasOwn(Store.prototype, name) && member === Reflect.get(Store.prototype, name);
      if (typeof member !== 'function' || name === 'constructor' || isInherited) return member;
      // Bound to the store itself, which may have #private fields.
      const method = member.bind(target) as (...args: unknown[]) => unknown;
      if (!STORE_CALLS.has(name)) return method;
      return (...args: unknown[]) => {
        if (typeof args.at(-1) !== 'function') {
          const result = method(...args);
          passToCallback(Promise.resolve(result), undefined);
          return result;
        }
        const done = args.pop();
        const outcome = storeCall(timeout, (callback) => method(...args, callback));
        return passToCallback(outcome, done);
      };
    },
  });
}
