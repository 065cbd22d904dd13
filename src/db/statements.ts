import type { QueryOptions, Transaction } from 'sequelize';
import type { ColumnInfo } from './column';
import { orm } from './sequelize';
import type { TableGateway } from './table';

// One row by its key, through Sequelize's query interface. The model's own methods would copy their options and
// build and check an instance first, which a record has no use for.

type Values = Record<string, unknown>;

/** Resolves to the driver's values, by field. */
export async function selectRow(
  { db, model, mapping, selections }: TableGateway,
  key: unknown,
  columns: readonly ColumnInfo[],
  transaction?: Transaction | null,
): Promise<Values | undefined> {
  const attributes = columns.map(({ field, name }) => {
    const selection = selections.get(field);
    return selection === field && name !== field ? [name, field] : selection;
  });
  // With no `tableNames`, SQLite is not asked for the table's column types before every query.
  const options = { where: { [mapping.key.name]: key }, attributes, raw: true, transaction, tableNames: [] };
  const rows = await db.getQueryInterface().select(model, model.getTableName(), options);
  return rows[0] as Values | undefined;
}

/** Resolves to the key that the database reports. */
export async function insertRow(
  table: TableGateway,
  values: Values,
  transaction: Transaction | undefined,
): Promise<unknown> {
  const { db, model, mapping } = table;
  const receiver = model.build({}, { raw: true, isNewRecord: false });
  const options = { transaction, returning: [mapping.key.name] } as QueryOptions;
  await db.getQueryInterface().insert(receiver, model.getTableName() as string, byName(table, values), options);
  return receiver.getDataValue(mapping.key.field);
}

/** Resolves to the number of rows that the database has counted. */
export async function updateRow(
  table: TableGateway,
  key: unknown,
  values: Values,
  transaction: Transaction | undefined,
): Promise<number> {
  const { db, model, mapping } = table;
  const options = { transaction, model, type: orm.QueryTypes.BULKUPDATE, omitNull: false } as QueryOptions;
  const attributes = model.getAttributes() as unknown as string[];
  const where = { [mapping.key.name]: key };
  const count: unknown = await db
    .getQueryInterface()
    .bulkUpdate(model.getTableName(), byName(table, values), where, options, attributes);
  return count as number;
}

function byName({ mapping }: TableGateway, values: Values): Values {
  return Object.fromEntries(Object.entries(values).map(([field, value]) => [mapping.column(field).name, value]));
}
