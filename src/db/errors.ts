import { PikoError } from '../core/errors';
import { HttpException } from '../http/exception';

/** No row has that key. It is a 404 when nothing catches it. */
export class RecordNotFoundException extends HttpException {
  override name = 'RecordNotFoundException';

  constructor(message = 'The record was not found.') {
    super(404, message, { code: 'E_RECORD_NOT_FOUND' });
  }
}

/** A record could not be read or written. `code` names the cause. */
export class PersistenceException extends PikoError {
  override name = 'PersistenceException';
  /** A message for each field that is at fault, fit to show to a user. Empty when no field is. */
  readonly errors: Record<string, string>;

  constructor(
    code: string,
    message: string,
    options: { errors?: Record<string, string> | undefined; cause?: unknown } = {},
  ) {
    super(code, message, options.cause === undefined ? undefined : { cause: options.cause });
    this.errors = options.errors ?? {};
  }
}

export function invalidValue(owner: string, field: string, expected: string): PersistenceException {
  const problem = `${field} must be ${expected}.`;
  return new PersistenceException('E_INVALID_VALUE', `${owner}.${problem}`, { errors: { [field]: problem } });
}

export function noKey(owner: string): PersistenceException {
  return new PersistenceException('E_NO_KEY', `this ${owner} does not know its key, so it names no row.`);
}

export function rowGone(owner: string): PersistenceException {
  return new PersistenceException('E_ROW_GONE', `the row of this ${owner} no longer exists.`);
}
