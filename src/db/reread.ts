import { isDate } from 'node:util/types';
import type { Model } from 'sequelize';
import { keyOf } from './checks';
import { fingerprint, readValue, type ColumnInfo } from './column';
import type { Values } from './row';
import type { TableGateway } from './table';
import type { Joined } from './transaction';

/** The instances that `reread` has left with their JSON unparsed. */
export const holdsJsonText = new WeakSet<Model>();

/** SQLite rounds past 2^53 and parses by the table's types, and text in a JSON column may have been parsed or not. */
export function inexactColumns({ mapping, wrapsModel, db }: TableGateway, instance: Model): ColumnInfo[] {
  const values = instance.dataValues as Values;
  return mapping.columns.filter(({ type, field }) => {
    const value = values[field];
    if (type === 'bigint') return typeof value === 'number' && !Number.isSafeInteger(value);
    if (wrapsModel || !mapping.keys.every((key) => key.field in values)) return false;
    if (type === 'json') return typeof value === 'string';
    if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return false;
    return db.getDialect() === 'sqlite' && (type !== 'datetime' || (isDate(value) && Number.isNaN(value.getTime())));
  });
}

/** Reads those columns again, as the raw path does. */
export async function reread(table: TableGateway, instances: readonly Model[], transaction: Joined): Promise<void> {
  const { keys } = table.mapping;
  const ids = instances.map((instance) => keyOf(table, instance));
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
