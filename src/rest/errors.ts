import { toError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { PersistenceException } from '../db/errors';
import { HttpException, publicFacts } from '../http/exception';

/** Input that breaks a rule: a 422, which a `RestController` answers with `[{ field, message }]`. */
export class ValidationException extends HttpException {
  override name = 'ValidationException';

  /** `errors` has a message for each field, as from `Model.getErrors()`. */
  constructor(
    /** The messages, by field. */
    readonly errors: Readonly<Record<string, string>>,
  ) {
    super(422, Object.values(errors).join(' ') || undefined, { code: 'E_VALIDATION' });
  }
}

/** The answers for the write errors that the client has caused. The database's own message is never sent. */
const CLIENT_ERRORS: Readonly<Record<string, readonly [status: number, message: string]>> = {
  E_UNIQUE_VIOLATION: [422, 'A value is already taken.'],
  E_CONSTRAINT_VIOLATION: [422, 'A value is not allowed.'],
  E_INVALID_VALUE: [422, 'A value does not fit its field.'],
  E_FOREIGN_KEY_VIOLATION: [409, 'This would leave a reference to a record that does not exist.'],
  E_STALE_RECORD: [409, 'The record has been changed in the meantime.'],
  E_ROW_GONE: [404, 'The record no longer exists.'],
};

/** Converts any error to one that is safe to show to a client. The original is its `cause`. */
export function toClientError(error: Error): HttpException {
  if (error instanceof HttpException && error.expose) return error;
  if (error instanceof PersistenceException) {
    const { code, errors } = error;
    const fault = CLIENT_ERRORS[code];
    if (fault?.[0] !== 409 && Object.keys(errors).length > 0)
      return Object.assign(new ValidationException(errors), { cause: error });
    if (fault) return new HttpException(...fault, { code, cause: error });
  }
  const { status, message, headers } = publicFacts(error);
  const { code } = error as Partial<HttpException>;
  const meantForClients = status < 500 || error instanceof HttpException;
  return new HttpException(status, message, { code: meantForClients ? code : undefined, headers, cause: error });
}

/**
 * Calls the application's code in a guard, and turns an error with another server's status into a 500. An HTTP client's
 * error has such a status, which must not look like the guard's decision. Errors meant for our own client (an
 * `HttpException`, or one of http-errors) have `expose`, and pass unchanged.
 */
export async function callGuard<T>(guard: string, ask: () => MaybePromise<T>): Promise<T> {
  try {
    return await ask();
  } catch (thrown) {
    const cause = toError(thrown);
    const { status } = publicFacts(cause);
    if (status === 500 || 'expose' in cause) throw cause;
    const message = `${guard} has failed on an error with the status ${status}. To refuse, throw an HttpException.`;
    throw new HttpException(500, message, { code: 'E_GUARD_FAILED', cause });
  }
}
