import { isDate } from 'node:util/types';
import type { Model } from 'sequelize';
import { keyOf } from './checks';
import { fingerprint, readValue, type ColumnInfo } from './column';
import type { Values } from './row';
import type { TableGateway } from './table';
import type { TransactionOption } from './transaction';

/** The instances that `reread` has left with their JSON unparsed. */
export const holdsJsonText = new WeakSet<Model>();

/**
 * The columns whose values the driver may have altered. SQLite rounds past 2^53 and parses by the table's types, text in
 * a JSON column may have been parsed or not, and a date may be in the wrong zone.
 */
export function inexactColumns(table: TableGateway, instance: Model): ColumnInfo[] {
  const { mapping, wrapsModel, db } = table;
  const values = instance.dataValues as Values;
  return mapping.columns.filter((column) => {
    const { type, field } = column;
    const value = values[field];
    if (type === 'bigint') return typeof value === 'number' && !Number.isSafeInteger(value);
    if (isDate(value) && mayLackZone(table, column)) return true;
    if (wrapsModel || !mapping.keys.every((key) => key.field in values)) return false;
    if (type === 'json') return typeof value === 'string';
    if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return false;
    return db.getDialect() === 'sqlite' && (type !== 'datetime' || (isDate(value) && Number.isNaN(value.getTime())));
  });
}

/** PostgreSQL's driver reads a `timestamp` in the zone of the process, although it was written in the connection's. */
function mayLackZone({ wrapsModel, db, description }: TableGateway, { type, name }: ColumnInfo): boolean {
  if (type !== 'datetime' || wrapsModel || db.getDialect() !== 'postgres') return false;
  return !description || description[name]?.type === 'TIMESTAMP WITHOUT TIME ZONE';
}

/** Recovers the text that the driver parsed into a date. It is wrong for a time that the local clocks skip. */
function localText(date: Date): string {
  const day = Date.UTC(date.getFullYear(), date.getMonth(), date.getDate());
  const time = Date.UTC(1970, 0, 1, date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  return new Date(day + time).toISOString().replace('T', ' ').slice(0, -1);
}

/**
 * Corrects each instance's dates to the connection's zone, without a query. A date in a key needs that to find its row.
 */
function correctDates(table: TableGateway, instances: readonly Model[]): void {
  for (const column of table.wrapsModel ? [] : table.mapping.columns.filter(({ type }) => type === 'datetime')) {
    const isLocal = table.description !== undefined && mayLackZone(table, column);
    for (const instance of instances) {
      const value: unknown = instance.getDataValue(column.field);
      const text = isLocal && isDate(value) ? localText(value) : value;
      if (typeof text === 'string') (instance.dataValues as Values)[column.field] = readValue(column, text, false);
    }
  }
}

/** Reads again, as raw rows, the columns whose values the driver may have altered. */
export async function reread(
  table: TableGateway,
  found: readonly Model[],
  transaction: TransactionOption,
): Promise<void> {
  const { keys, columns } = table.mapping;
  if (!table.description && columns.some((column) => mayLackZone(table, column))) await table.describe(transaction);
  correctDates(table, found);
  const hasKey = ({ dataValues }: Model): boolean => keys.every(({ field }) => field in dataValues);
  const instances = table.wrapsModel
    ? found
    : found.filter((one) => hasKey(one) && inexactColumns(table, one).length > 0);
  if (instances.length === 0) return;
  const ids = instances.map((instance) => keyOf(table, instance, (field) => instance.getDataValue(field)));
  const where = Object.fromEntries(keys.map(({ field }) => [field, [...new Set(ids.map((id) => id[field]))]]));
  const inexact = instances.map((instance) => inexactColumns(table, instance));
  const fields = [...new Set([...keys, ...inexact.flat()])].map(({ field }) => field);
  const nameOf = (values: Values): string =>
    JSON.stringify(keys.map((key) => fingerprint(key, readValue(key, values[key.field], false))));
  const rows = new Map((await table.storedRows(fields, { where, transaction })).map((row) => [nameOf(row), row]));
  instances.forEach((instance, index) => {
    const row = rows.get(nameOf(ids[index]!));
    if (!row) return;
    for (const { field } of inexact[index]!) (instance.dataValues as Values)[field] = row[field];
    holdsJsonText.add(instance);
  });
}
