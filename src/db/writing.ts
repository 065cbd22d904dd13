// The one way to write a row, for wrapped and defined records alike: through a Sequelize instance.
import { randomUUID } from 'node:crypto';
import { isDate } from 'node:util/types';
import type { Model, SaveOptions } from 'sequelize';
import { checkNewKey, checkOneRow, checkValues, keyOf } from './checks';
import { readValue } from './column';
import { PersistenceException, rowGone } from './errors';
import { isEmptyKey, type Row, type Values } from './row';
import { orm } from './sequelize';
import type { Statement } from './statement';
import type { TableGateway } from './table';
import { transaction as inTransaction, write, type TransactionOption } from './transaction';

export type Operation = 'insert' | 'insertIfAbsent' | 'update' | 'delete';

type Options = SaveOptions & { transaction: TransactionOption; pikoStatement?: Statement; ignoreDuplicates?: boolean };

/** Writes a record's row. Resolves to `false` when `insertIfAbsent` meets an existing row. */
export function writeRow(row: Row, operation: Operation, statement: Statement): Promise<boolean> {
  const { table } = row;
  return write(table, async (transaction, onRollback) => {
    if (!table.description) await table.describe(transaction);
    const { instance } = row;
    const isInsert = operation.startsWith('insert');
    const keepsZero = isInsert && isMysql(table) && String(instance.getDataValue(table.counter ?? '')) === '0';
    // Only a transaction keeps several statements on one connection.
    if (keepsZero && !transaction) return inTransaction(table.db, () => writeRow(row, operation, statement));
    if (operation !== 'delete') checkValues(table, instance);
    const options = optionsFor(table, transaction);
    (options.pikoStatement = statement).expect(instance);
    const settle = row.checkpoint();
    let isWritten = false;
    try {
      if (!isInsert) await change(table, instance, operation === 'delete', options);
      else if (keepsZero) await keepingZero(table, transaction, () => insert(table, instance, operation, options));
      else await insert(table, instance, operation, options);
      return (isWritten = true);
    } catch (error) {
      const isTaken = error instanceof orm.UniqueConstraintError || error instanceof orm.EmptyResultError;
      if (operation === 'insertIfAbsent' && isTaken && error === statement.error) return false;
      throw error;
    } finally {
      // When an after hook throws, the row has been written all the same.
      settle(isWritten || statement.rows ? onRollback : (undo) => undo());
    }
  });
}

function isMysql({ db }: TableGateway): boolean {
  return db.getDialect() === 'mysql' || db.getDialect() === 'mariadb';
}

export function optionsFor(table: TableGateway, transaction: TransactionOption): Options {
  if (table.wrapsModel) return { transaction };
  if (transaction || !isMysql(table)) return { transaction, omitNull: false };
  // On MySQL even single statements deadlock. Outside a transaction the loser has changed nothing, and can run again.
  return { transaction, omitNull: false, retry: { max: 6, match: [/Deadlock found/], backoffBase: 1 } } as Options;
}

async function insert(table: TableGateway, instance: Model, operation: Operation, options: Options): Promise<void> {
  const { wrapsModel, mapping, db } = table;
  const { keys, columns } = mapping;
  const { transaction } = options;
  const values = instance.dataValues as Values;
  if (wrapsModel && !instance.isNewRecord)
    throw new PersistenceException('E_UNIQUE_VIOLATION', `this ${mapping.owner} is already saved.`);
  instance.isNewRecord = true;
  for (const { field, type } of wrapsModel ? [] : keys.filter((key) => isEmptyKey(values[key.field])))
    values[field] = type === 'uuid' && keys.length === 1 ? randomUUID() : undefined;
  checkNewKey(table, instance);
  const isZero = values[table.counter ?? ''] === 0;
  const isPostgres = db.getDialect() === 'postgres';
  if (isPostgres && !wrapsModel) options.returning = keys.map(({ name }) => name);
  // With ON CONFLICT DO NOTHING, PostgreSQL logs no error for a duplicate.
  if (isPostgres && operation === 'insertIfAbsent') options.ignoreDuplicates = true;
  await instance.save(options);
  // MySQL and SQLite report an auto-increment value even for a row that did not use it.
  if (isZero) values[table.counter!] = 0;
  if (wrapsModel) return;
  const read = (from: Values, some: typeof columns): void =>
    some.forEach((column) => (values[column.field] = readValue(column, from[column.field], true)));
  read(values, keys);
  const omitted = columns.filter(({ field }) => values[field] === undefined);
  if (omitted.length === 0) return;
  const fields = omitted.map(({ field }) => field);
  read((await table.storedRows(fields, { where: keyOf(table, instance), transaction }))[0] ?? {}, omitted);
}

async function change(table: TableGateway, instance: Model, isDelete: boolean, options: Options): Promise<void> {
  const { transaction, pikoStatement: statement } = options as Required<Options>;
  const { owner } = table.mapping;
  // The record's key matches no row, or one that a scope or a hook hides.
  if (instance.isNewRecord) throw rowGone(owner);
  const where = keyOf(table, instance);
  // Without the model, Sequelize hands a date in the key to the driver, which spells it unlike the stored one.
  if (Object.values(where).some(isDate)) Object.assign(options, { model: table.model });
  if (!table.hasSureKey) await checkOneRow(table, where, transaction);
  const paranoid = table.model.options.paranoid && (isDelete || !instance.isSoftDeleted());
  const cause: unknown = await (isDelete ? instance.destroy(options) : instance.save(options)).then(
    () => undefined,
    (error: Error) =>
      error instanceof orm.OptimisticLockError && statement.rows === 0 ? error : Promise.reject(error),
  );
  if (!statement.rows) {
    // There was nothing to write, or MySQL has counted only the rows that differ. The lock reads past a snapshot.
    const lock = Boolean(transaction) && statement.rows === 0;
    const [found] = await table.storedRows(Object.keys(where), { where, paranoid, lock, transaction });
    if (!found) throw rowGone(owner);
    const message = `this ${owner} has been changed since it was loaded.`;
    if (cause || isDelete) throw new PersistenceException('E_STALE_RECORD', message, { cause });
  }
  if (isDelete && !table.wrapsModel) instance.isNewRecord = true;
}

/** Runs `task` in the SQL mode in which MySQL stores a key of 0. By default it would generate a new key. */
async function keepingZero(
  { db }: TableGateway,
  transaction: TransactionOption,
  task: () => Promise<void>,
): Promise<void> {
  const before = await db.query('SELECT @@SESSION.sql_mode AS mode', { transaction, plain: true });
  const setMode = (...modes: unknown[]): Promise<unknown> =>
    db.query('SET SESSION sql_mode = ?', { transaction, replacements: [modes.filter(Boolean).join()] });
  await setMode(before?.mode, 'NO_AUTO_VALUE_ON_ZERO');
  await task().finally(() => setMode(before?.mode));
}
