import type { Transaction } from 'sequelize';
import { modelStateOf } from '../model/model';
import { refuseStrayFields } from './checks';
import { equalities, withScopeWhere } from './conditions';
import { toPersistenceError, validationMessages } from './database-errors';
import { PersistenceException } from './errors';
import { findOne } from './finders';
import { isEmptyKey, ROW, type Row } from './row';
import { Statement } from './statement';
import type { TableGateway } from './table';
import { write } from './transaction';
import { optionsFor, writeRow, type Operation } from './writing';

/** For a transaction that plain Sequelize code has opened. One from `transaction()` or CLS is joined without it. */
export interface WriteOptions {
  transaction?: Transaction | undefined;
}

/** Writes a record, and gives it the errors of the fields at fault. Resolves to false when a validator refuses. */
export async function persist(record: { [ROW]: Row }, operation: Operation): Promise<boolean> {
  const row = record[ROW];
  const statement = new Statement();
  try {
    if (operation !== 'delete') refuseStrayFields(record, row.table);
    return await writeRow(row, operation, statement);
  } catch (cause) {
    // Once the row is written, an error comes from an after hook, and is not about this record's fields.
    if (statement.rows) throw cause;
    const messages = validationMessages(cause);
    const error = messages ? undefined : await toPersistenceError(cause, row.table);
    const errors = messages ?? (error instanceof PersistenceException ? error.errors : {});
    for (const [field, message] of Object.entries(errors)) modelStateOf(record).saveErrors.set(field, message);
    if (messages) return false;
    throw error;
  }
}

/** Loads into a new record the row that its key matches, if a finder would give it. Assigned values are kept. */
export async function loadExistingRow(record: { [ROW]: Row }): Promise<boolean> {
  const row = record[ROW];
  const { keys } = row.table.mapping;
  if (keys.some((key) => isEmptyKey(row.get(key)))) return false;
  const given = row.assignments();
  // A key that the host's model has generated as a default means a new row.
  if (row.table.wrapsModel && !given.some(([column]) => keys.includes(column))) return false;
  const key = Object.fromEntries(keys.map((column) => [column.field, row.get(column)]));
  if (!(await findOne(row.table, key, { useMaster: true, rejectOnEmpty: false } as object, record))) return false;
  for (const [column, value] of given) if (!keys.includes(column)) row.set(column, value);
  return true;
}

/** Deletes the rows whose fields equal `values`, and resolves to their number. */
export async function deleteRows(table: TableGateway, values: unknown): Promise<number> {
  const equal = await equalities(table, values);
  if (!equal) return 0;
  const where = withScopeWhere(table.model, equal);
  const individualHooks = table.hasHook('beforeDestroy', 'afterDestroy');
  try {
    return await write(table, (joined) =>
      table.model.destroy({ ...optionsFor(table, joined), where, individualHooks }),
    );
  } catch (cause) {
    throw await toPersistenceError(cause, table);
  }
}
