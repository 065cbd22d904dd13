import type { Transaction } from 'sequelize';
import { isService } from '../core/container';
import { clearSaveErrors, stateOf } from '../model/model';
import { nameError, validationMessages } from './database-errors';
import { PersistenceException } from './errors';
import { equalities } from './loading';
import { ROW, type Row } from './row';
import type { TableGateway } from './table';
import { transaction as inTransaction, write, type Write } from './transaction';

/** For a transaction that plain Sequelize code has opened. One opened by `transaction()` is joined without it. */
export interface WriteOptions {
  transaction?: Transaction;
}

const MYSQL_DEADLOCK = 1213;
const DEADLOCK_RETRIES = 5;

const refusedRecords = new WeakMap<PersistenceException, object>();

/** Writes a record, and gives it the errors of the fields at fault. Resolves to false when a validator refuses. */
export async function persist(
  record: { [ROW]: Row },
  operation: 'insert' | 'update' | 'delete',
  options: WriteOptions,
): Promise<boolean> {
  const row = record[ROW];
  const { table } = row;
  let joined: Transaction | undefined;
  try {
    if (operation !== 'delete') refuseStrayFields(record, row);
    await writeTo(table, options, (context) => {
      joined = context.transaction;
      return operation === 'insert' ? insert(row, context) : row[operation](context);
    });
    return true;
  } catch (cause) {
    const messages = validationMessages(cause);
    const error = messages ? undefined : await nameError(cause, table, joined);
    const errors = messages ?? (error instanceof PersistenceException ? error.errors : {});
    for (const [field, message] of Object.entries(errors)) stateOf(record).saveErrors.set(field, message);
    if (messages) return false;
    if (error instanceof PersistenceException) refusedRecords.set(error, record);
    throw error;
  }
}

/** The outcome of a record's insert, with `false` where another row has one of its unique values. */
export async function unlessTaken(record: { [ROW]: Row }, inserting: Promise<boolean>): Promise<boolean> {
  try {
    return await inserting;
  } catch (error) {
    const isTaken = error instanceof PersistenceException && error.code === 'E_UNIQUE_VIOLATION';
    // A hook may have run into a duplicate of another record's.
    if (!isTaken || refusedRecords.get(error) !== record) throw error;
    clearSaveErrors(record);
    return false;
  }
}

/** Deletes the rows whose fields equal `values`, and resolves to their number. */
export async function deleteRows(table: TableGateway, values: unknown, options: WriteOptions): Promise<number> {
  const where = equalities(table, values);
  if (!where) return 0;
  try {
    return await writeTo(table, options, ({ transaction }) =>
      table.model.destroy({ where, transaction, individualHooks: table.wrapsModel }),
    );
  } catch (cause) {
    throw await nameError(cause, table);
  }
}

/**
 * On MySQL even single statements deadlock, such as two inserts of one unique value. The loser has changed nothing, so
 * it can run again, unless it took a transaction with it or a model's hooks would run twice.
 */
function writeTo<T>(table: TableGateway, options: WriteOptions, task: (context: Write) => Promise<T>): Promise<T> {
  return write(table.db, options.transaction, async (context) => {
    for (let retries = context.transaction || table.wrapsModel ? 0 : DEADLOCK_RETRIES; ; retries--) {
      try {
        return await task(context);
      } catch (error) {
        const errno = (error as { parent?: { errno?: number } } | undefined)?.parent?.errno;
        if (retries === 0 || errno !== MYSQL_DEADLOCK) throw error;
      }
    }
  });
}

/** MySQL takes a key of 0 as a request for a new one, unless its connection is told otherwise. */
function insert(row: Row, context: Write): Promise<void> {
  const { db, mapping } = row.table;
  if (!db.getDialect().match(/^(mysql|mariadb)$/) || String(row.get(mapping.key)) !== '0') return row.insert(context);
  const keepingZero = async (joined: Write): Promise<void> => {
    const { transaction } = joined;
    const before = await db.query('SELECT @@SESSION.sql_mode AS mode', { transaction, plain: true });
    const setMode = (...modes: unknown[]): Promise<unknown> =>
      db.query('SET SESSION sql_mode = ?', { transaction, replacements: [modes.filter(Boolean).join()] });
    await setMode(before?.mode, 'NO_AUTO_VALUE_ON_ZERO');
    try {
      await row.insert(joined);
    } finally {
      await setMode(before?.mode);
    }
  };
  // Only a transaction keeps several statements on one connection.
  return context.transaction ? keepingZero(context) : inTransaction(db, () => write(db, undefined, keepingZero));
}

/** In plain JavaScript `note.bdoy = 'x'` is no error, and the value would silently go unsaved. */
function refuseStrayFields(record: object, { table }: Row): void {
  if (!table.type.schema && !table.wrapsModel) return;
  for (const [name, value] of Object.entries(record)) {
    const known =
      name in table.sample ||
      table.extraFields.has(name) ||
      name.startsWith('_') ||
      name in (table.model.associations ?? {});
    if (!known && typeof value !== 'function' && !isService(value)) table.mapping.column(name);
  }
}
