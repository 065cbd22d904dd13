import type { Model, Transaction } from 'sequelize';
import { fingerprint, readValue } from './column';
import { PersistenceException } from './errors';
import type { TableGateway } from './table';

type Values = Record<string, unknown>;

/** The instances that `reread` has left with their JSON unparsed. */
export const holdsJsonText = new WeakSet<Model>();

/** SQLite's driver rounds past 2^53, and a string in a JSON column may or may not have been parsed. */
export function isInexact({ mapping, wrapsModel }: TableGateway, instance: Model): boolean {
  const values = instance.dataValues as Values;
  return mapping.columns.some(({ type, field }) => {
    const value = values[field];
    if (type === 'bigint') return typeof value === 'number' && !Number.isSafeInteger(value);
    return type === 'json' && !wrapsModel && typeof value === 'string' && mapping.key.field in values;
  });
}

/** Reads those columns again as text. A key that is missing or has been rounded names no row for sure, and is refused. */
export async function reread(
  { mapping, model, selections, wrapsModel }: TableGateway,
  instances: readonly Model[],
  transaction?: Transaction | null,
): Promise<void> {
  const { key, columns, owner } = mapping;
  const keyOf = (values: Values): unknown => readValue(key, values[key.field], false);
  const keys = instances.map((instance) => keyOf(instance.dataValues as Values));
  if (keys.includes(undefined)) {
    throw new PersistenceException('E_UNREADABLE_VALUE', `select the key of ${owner} too, or its bigint is rounded.`);
  }
  const fields = columns
    .filter((column) => column !== key && (column.type === 'bigint' || (column.type === 'json' && !wrapsModel)))
    .map(({ field }) => field);
  const rows = (await model.unscoped().findAll({
    where: { [key.field]: [...new Set(keys)] },
    attributes: [key.field, ...fields].map((field) => selections.get(field)!),
    raw: true,
    paranoid: false,
    transaction,
  })) as unknown as Values[];
  const byKey = new Map(rows.map((row) => [fingerprint(key, keyOf(row)), row]));
  instances.forEach((instance, index) => {
    const row = byKey.get(fingerprint(key, keys[index]));
    if (!row) return;
    const values = instance.dataValues as Values;
    for (const field of fields) if (field in values) values[field] = row[field];
    holdsJsonText.add(instance);
  });
}
