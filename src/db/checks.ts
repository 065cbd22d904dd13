// Checks that run before a write, and refuse what would not be stored correctly.
import type { Model } from 'sequelize';
import { isService } from '../core/container';
import { INVALID } from '../model/cast';
import { castValue, DOUBLE_DIGITS, expectation, isStorable, readValue, type ColumnInfo } from './column';
import { storedValue } from './defined-model';
import { invalidValue, noKey, PersistenceException } from './errors';
import { isEmptyKey, isSql, type Values } from './row';
import type { TableGateway } from './table';
import type { TransactionOption } from './transaction';

/** Refuses a field that is no column. In JavaScript `note.bdoy = 'x'` is no error, and would silently go unsaved. */
export function refuseStrayFields(record: object, table: TableGateway): void {
  if (!table.type.schema && !table.wrapsModel) return;
  for (const name of Object.keys(record)) {
    const value: unknown = Reflect.get(record, name);
    const known = name in table.sample || table.extraFields.has(name) || name in table.model.associations;
    if (!known && !name.startsWith('_') && typeof value !== 'function' && !isService(value)) table.mapping.column(name);
  }
}

/** Checks the values that are to be written, and casts those of a record that wraps no model. */
export function checkValues(table: TableGateway, instance: Model): void {
  const { mapping, wrapsModel } = table;
  const [values, isSqlite] = [instance.dataValues as Values, table.db.getDialect() === 'sqlite'];
  for (const column of mapping.columns) {
    const { field, type, storedAs = type } = column;
    if (!instance.changed(field as keyof Model)) continue;
    const given = values[field];
    if (given === undefined && !wrapsModel) instance.changed(field as keyof Model, false);
    if (given === undefined || given === null || (given === '' && mapping.keys.includes(column))) continue;
    const value = !wrapsModel || type === 'json' ? castValue(column, given) : isStorable(given) ? given : INVALID;
    if (value === INVALID) throw invalidValue(mapping.owner, field, expectation(column));
    if (isSqlite && storedAs === 'decimal' && typeof value === 'string' && digitsOf(value) > DOUBLE_DIGITS)
      throw invalidValue(mapping.owner, field, `at most ${DOUBLE_DIGITS} digits long on SQLite`);
    if (type === 'scalar' && !wrapsModel) checkUntyped(table, column, value);
    values[field] = value;
  }
}

function digitsOf(decimal: string): number {
  return decimal.replace(/(\.\d*?)0+$/, '$1').replace(/^[^1-9]+|\D/g, '').length;
}

/** Refuses a date or boolean for an untyped column, unless the table's type lets it be read back unchanged. */
function checkUntyped(table: TableGateway, column: ColumnInfo, value: unknown): void {
  if (typeof value !== 'object' && typeof value !== 'boolean') return;
  const stored = table.description?.[column.name]?.type;
  const keepsDates = table.db.getDialect() !== 'sqlite' && /TIMESTAMP|DATETIME/i.test(stored ?? '');
  if (stored === undefined || (typeof value === 'object' ? keepsDates : !/CHAR|TEXT/i.test(stored))) return;
  const advice = `Give the column a type: @Column({ type: '${typeof value === 'object' ? 'datetime' : 'bool'}' }).`;
  const place = `${table.mapping.owner}.${column.field}`;
  throw new PersistenceException('E_UNKNOWN_TYPE', `${place} would not read back as it is written. ${advice}`);
}

/** Refuses an insert whose key the database would not report, or would report wrongly. */
export function checkNewKey(table: TableGateway, instance: Model): void {
  const { mapping, db, wrapsModel } = table;
  for (const { field, name } of mapping.keys) {
    if (!isEmptyKey(instance.getDataValue(field)) || db.getDialect() === 'postgres') continue;
    const isCounted = field === table.counter;
    if (!isCounted && !wrapsModel)
      throw invalidValue(mapping.owner, field, 'given, since only a single whole-number or uuid key is generated');
    if (!isCounted || db.getDialect() !== 'sqlite') continue;
    const { type = 'INTEGER', primaryKey = true } = table.description?.[name] ?? {};
    if (type.toUpperCase() !== 'INTEGER' || !primaryKey)
      throw invalidValue(mapping.owner, field, 'given, since SQLite generates only an INTEGER PRIMARY KEY');
  }
}

/** Returns the condition for an instance's row. It refuses a missing or rounded key, which might match another row. */
export function keyOf(
  { mapping }: TableGateway,
  instance: Model,
  valueOf = (field: string): unknown => storedValue(instance, field),
): Values {
  const where: Values = {};
  for (const column of mapping.keys) {
    const value = (where[column.field] = valueOf(column.field));
    if (value === null || value === undefined || isSql(value)) throw noKey(mapping.owner);
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) readValue({ ...column, type: 'int' }, value, false);
  }
  return where;
}

/** Refuses a key that matches several rows. It is needed when the record's key is not the table's. */
export async function checkOneRow(table: TableGateway, where: Values, transaction: TransactionOption): Promise<void> {
  const fields = Object.keys(where);
  if ((await table.storedRows(fields, { where, limit: 2, transaction })).length < 2) return;
  const problem = `several rows have the ${fields.join(' and ')} of this ${table.mapping.owner}`;
  throw new PersistenceException('E_AMBIGUOUS_KEY', `${problem}. List every column of its key in "primaryKey".`);
}
