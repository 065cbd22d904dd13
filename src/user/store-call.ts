import { reportError } from '../core/app-context';
import { PikoError, toError } from '../core/errors';
import { attempt } from '../core/maybe-promise';
import { currentScope, type RequestScope } from '../core/scope';

export type Callback<T> = (error?: unknown, result?: T) => void;

/** The longest delay of `setTimeout`. With a longer one, the timer fires at once. */
const MAX_DELAY = 2 ** 31 - 1;

/**
 * Awaits a call to the session store, which may fail by its callback, a throw or a rejection. It fails after `timeout`
 * seconds, because a client that queues commands while its server is down would hang.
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

/**
 * Reports an error that has no caller to throw to, and closes the connection, since nothing else will end the response.
 */
export function failRequest(error: unknown, scope: RequestScope | undefined): void {
  reportError(error, scope);
  if (scope && !scope.res.writableEnded) scope.res.destroy();
}

/**
 * Passes a promise's result to a Node-style callback of express-session or the host. The callback may throw, or be
 * missing.
 */
export function passToCallback<T>(outcome: Promise<T>, callback: unknown, scope = currentScope()): void {
  if (typeof callback !== 'function') return void outcome.catch((error) => reportError(error, scope));
  const done = callback as Callback<T>;
  outcome.then((result) => done(undefined, result), done).catch((error) => failRequest(error, scope));
}

const STORE_CALLS = new Set<unknown>(['get', 'set', 'touch', 'destroy']);

/**
 * Wraps a store so that its calls time out, and its throws and rejections reach the callback. express-session ignores
 * what a method returns, and holds back a response's last byte until the store has called back.
 */
export function guardedStore<S extends object>(store: S, timeout: number): S {
  const { Store } = require('express-session') as typeof import('express-session');
  return new Proxy(store, {
    get(target, name) {
      const member: unknown = Reflect.get(target, name);
      // Methods inherited from `Store`, such as `regenerate`, stay unbound so that they call the wrapped methods.
      const isInherited = Object.hasOwn(Store.prototype, name) && member === Reflect.get(Store.prototype, name);
      if (typeof member !== 'function' || name === 'constructor' || isInherited) return member;
      // The method is bound to the store and not to the proxy, because the store may have #private fields.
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
