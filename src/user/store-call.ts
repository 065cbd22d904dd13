import { PikoError, toError } from '../core/errors';

export type Callback<T> = (error?: unknown, result?: T) => void;

/** Awaits a call to the store. A client that queues commands while its server is down would otherwise hang. */
export function storeCall<T>(timeout: number, call: (callback: Callback<T>) => void): Promise<T | undefined> {
  let timer: NodeJS.Timeout;
  return new Promise<T | undefined>((resolve, reject) => {
    timer = setTimeout(
      () => reject(new PikoError('E_SESSION_STORE', `the session store has not answered in ${timeout} s.`)),
      timeout * 1000,
    );
    call((error, result) => (error ? reject(toError(error)) : resolve(result)));
  }).finally(() => clearTimeout(timer));
}
