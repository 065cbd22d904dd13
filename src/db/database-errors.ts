import type { UniqueConstraintError, ValidationError } from 'sequelize';
import { PersistenceException } from './errors';
import { orm } from './sequelize';
import type { TableGateway } from './table';
import { read } from './transaction';

interface DriverError {
  message: string;
  code?: string;
  errno?: number;
  column?: string;
  sql?: string;
}

interface Kind {
  code: string;
  /** PostgreSQL's SQLSTATE codes, MySQL's error numbers, and SQLite's wording. */
  signs: readonly (string | number | RegExp)[];
  /** The message for a field that has caused the error. */
  problem?: string;
}

// prettier-ignore
const KINDS: readonly Kind[] = [
  { code: 'E_MISSING_TABLE', signs: ['42P01', 1146, /^SQLITE_ERROR: no such table/] },
  { code: 'E_UNKNOWN_COLUMN', signs: ['42703', 1054, /^SQLITE_ERROR: .*(no such column|no column named)/] },
  { code: 'E_UNIQUE_VIOLATION', signs: ['23505', 1062, /^SQLITE_CONSTRAINT: UNIQUE/], problem: 'is already taken' },
  { code: 'E_NOT_NULL_VIOLATION', signs: ['23502', 1048, 1364, /^SQLITE_CONSTRAINT: NOT NULL/], problem: 'is required' },
  { code: 'E_FOREIGN_KEY_VIOLATION', signs: ['23503', 1451, 1452, /^SQLITE_CONSTRAINT: FOREIGN KEY/], problem: 'refers to nothing' },
  { code: 'E_CONSTRAINT_VIOLATION', signs: ['23514', '23P01', 3819, 4025, /^SQLITE_CONSTRAINT/] },
  { code: 'E_INVALID_VALUE', signs: ['22001', '22003', '22007', '22P02', 1264, 1265, 1292, 1366, 1406], problem: 'does not fit' },
];

/** Converts a database error to one with the same code on every database. Others, such as a lost connection, stay. */
export async function toPersistenceError(error: unknown, table: TableGateway): Promise<unknown> {
  const { owner, tableName } = table.mapping;
  const driver = (error as { parent?: DriverError } | undefined)?.parent;
  // SQLite cuts a statement off at NUL, and then reports a syntax error.
  if (driver?.sql?.includes('\0')) {
    return new PersistenceException('E_INVALID_VALUE', `${owner}: a query holds text with a NUL character.`, {
      cause: error,
    });
  }
  const kind = driver && KINDS.find(({ signs }) => signs.some((sign) => shows(driver, sign)));
  if (!kind) return error;
  const names = kind.problem ? await columnsAtFault(error as UniqueConstraintError, driver, table) : [];
  const fields = names.flatMap((name) => table.mapping.columns.find((column) => column.name === name)?.field ?? []);
  const errors = Object.fromEntries(fields.map((field) => [field, `${field} ${kind.problem}.`]));
  const detail = fields.length > 0 ? Object.values(errors).join(' ') : driver.message;
  return new PersistenceException(kind.code, `${owner} (table "${tableName}"): ${detail}`, { errors, cause: error });
}

function shows({ code, errno, message }: DriverError, sign: string | number | RegExp): boolean {
  return sign instanceof RegExp ? sign.test(message) : sign === code || sign === errno;
}

async function columnsAtFault(
  { fields }: UniqueConstraintError,
  { message, errno, column }: DriverError,
  { db, model }: TableGateway,
): Promise<string[]> {
  // MySQL names only the index.
  const index = errno === 1062 ? /for key '(?:[^'.]*\.)?([^']*)'$/.exec(message)?.[1] : undefined;
  if (index) {
    type Index = { name: string; fields: { attribute: string }[] };
    const indexes = (await read(db, undefined, (transaction) =>
      db.getQueryInterface().showIndex(model.getTableName(), { transaction }),
    )) as Index[];
    return indexes.find(({ name }) => name === index)?.fields.map(({ attribute }) => attribute) ?? [];
  }
  const sqlite = /^SQLITE_CONSTRAINT: .* failed: (.*)/.exec(message)?.[1]?.split(', ');
  const named = column ?? /(?:column|field) (?:`.*`\.)?['`]([^'`]+)['`]/i.exec(message)?.[1];
  return (
    sqlite?.map((name) => name.slice(name.indexOf('.') + 1)) ??
    (named ? [named] : Array.isArray(fields) ? fields : Object.keys(fields ?? {}))
  );
}

/** The messages of a host model's validators, if that is what `error` is. */
export function validationMessages(error: unknown): Record<string, string> | undefined {
  if (!(error instanceof orm.ValidationError) || 'parent' in error) return undefined;
  const items: ValidationError['errors'] = error.errors;
  return Object.fromEntries(items.toReversed().map(({ path, message }) => [path ?? 'record', message]));
}
