import { invalidOption, PikoError } from '../../core/errors';
import { readHeaders } from './request';
import type { CompareOptions } from './types';
import { readUserHeaders } from './users';

/** The names that `compareRoutes` takes. */
export const COMPARE_OPTIONS = ['requests', 'headers', 'writes', 'reset', 'ignore', 'users', 'db', 'state', 'skip'];

const WHERE = /^(status$|header \S+$|(body|db|state|session|calls)($|\.))/;

/** Checks the options before anything is sent. */
export function checkTypes(options: Omit<CompareOptions, 'requests'> & { limit?: number }): void {
  const { headers, writes = false, reset, state, db, users = {}, ignore = [], limit = 1 } = options;
  readHeaders(headers);
  if (typeof writes !== 'boolean') throw invalidOption('"writes"', 'true or false', writes);
  for (const [name, value] of Object.entries({ reset, state }))
    if (value !== undefined && typeof value !== 'function') throw invalidOption(`"${name}"`, 'a function', value);
  if (!Array.isArray(ignore) || !ignore.every((where) => WHERE.test(String(where))))
    throw invalidOption('"ignore"', "a list such as ['header vary', 'body.meta.took', 'db.logs']", ignore);
  if (!(limit >= 1)) throw invalidOption('"limit"', 'at least 1', limit);
  // These two errors do not show the value, which may hold a password or a token.
  if (db !== undefined && typeof (db as Partial<typeof db> | null)?.getQueryInterface !== 'function')
    throw new PikoError('E_INVALID_OPTION', '"db" must be a Sequelize instance. Read any other database in "state".');
  if (Object.prototype.toString.call(users) !== '[object Object]')
    throw new PikoError('E_INVALID_OPTION', '"users" must be a plain object, with a name for each user.');
  for (const [name, user] of Object.entries(users)) if (typeof user !== 'function') readUserHeaders(name, user);
}
