import type { FindAttributeOptions, FindOptions, Model, OrderItem } from 'sequelize';
import { invalidOption } from '../core/errors';
import { readValue } from './column';
import { withScopeWhere } from './conditions';
import { refuseUnusedClass, tableOfIncluded, withModels } from './includes';
import { modelJson } from './json';
import { holdsJsonText, inexactColumns, reread } from './reread';
import { ROW, type Row, type Values } from './row';
import { orm } from './sequelize';
import { rawOptions } from './statement';
import { BEFORE_FIND, type TableGateway } from './table';

type Loadable = Values & { [ROW]: Row };

/** Converts a record's find options to those of its Sequelize model. */
export function forModel(
  { model, db }: TableGateway,
  { db: _db, ...options }: FindOptions & { db?: unknown },
): FindOptions {
  if (options.where) options.where = withScopeWhere(model, options.where);
  if (options.include) options.include = withModels(options.include, model, db);
  return options;
}

/** Runs a query and makes records of its rows. The first row goes `into` a given record. */
export async function find(table: TableGateway, given: FindOptions, into?: object): Promise<object[]> {
  const options = forModel(table, given);
  for (const name of ['limit', 'offset'] as const) {
    const value: unknown = options[name];
    if (value === undefined || value === null) continue;
    // SQLite reads a negative limit as none, and MySQL takes no text.
    const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
    if (!Number.isSafeInteger(number) || (number as number) < 0)
      throw invalidOption(`"${name}"`, 'a whole number from 0', value);
    options[name] = number as number;
  }
  const recordAt = (index: number): Loadable => ((index === 0 && into) || table.newRecord()) as Loadable;
  const isScoped = Object.keys(table.scope).length > 0;
  // Skip Sequelize's instances, which are slow to make. No hook, scope or include needs them here.
  if (!table.wrapsModel && !options.include && !isScoped && !table.hasHook(...BEFORE_FIND, 'afterFind')) {
    const isPartial = options.attributes !== undefined;
    options.attributes = selectionsFor(table, options.attributes);
    if (Array.isArray(options.order)) options.order = options.order.map((item) => byStoredValue(table, item));
    const rows = await table.query(options.transaction, (transaction) =>
      table.model.findAll(Object.assign(options, rawOptions(table.db), { transaction })),
    );
    return listOf(rows as unknown as Values[]).map((raw, index) => {
      const record = recordAt(index);
      record[ROW].fill(castRow(table, raw, true));
      return isPartial ? addExtras(record, raw) : record;
    });
  }
  return table.query(options.transaction, async (transaction) => {
    const instances = listOf(await table.model.findAll(Object.assign(options, { raw: false, transaction })));
    const inexact = new Map<TableGateway, Model[]>();
    const collect = (instance: Model, owner: TableGateway | undefined): void => {
      if (owner && inexactColumns(owner, instance).length > 0)
        (inexact.get(owner) ?? inexact.set(owner, []).get(owner)!).push(instance);
      withIncluded(instance, collect);
    };
    for (const instance of instances) collect(instance, table);
    for (const [owner, some] of inexact) await reread(owner, some, transaction);
    return instances.map((instance, index) => fillFrom(instance, recordAt(index)));
  });
}

/** Makes a list of a query's result. With `plain`, Sequelize and its hooks give one row or null. */
function listOf<T>(found: T[] | T | null): T[] {
  return Array.isArray(found) ? found : found ? [found] : [];
}

/** Makes records of the rows of a custom query, whose values are named by column or by field. */
export function hydrate(table: TableGateway, rows: readonly object[]): object[] {
  const fields = new Map(table.mapping.columns.map(({ name, field }) => [name, field]));
  return rows.map((row) => {
    const record = table.newRecord() as Loadable;
    if (row instanceof orm.Model) return fillFrom(row, record);
    const named = Object.fromEntries(Object.entries(row).map(([name, value]) => [fields.get(name) ?? name, value]));
    const values = castRow(table, named, table.db.getDialect() === 'sqlite');
    if (table.wrapsModel) return fillFrom(table.model.build(values, { raw: true, isNewRecord: false }), record);
    record[ROW].fill(values);
    return addExtras(record, values);
  });
}

function selectionsFor({ selections }: TableGateway, given?: FindAttributeOptions): FindAttributeOptions | undefined {
  if (![...selections.values()].some(Array.isArray)) return given;
  const wanted = given ?? { exclude: [] };
  const list = Array.isArray(wanted)
    ? wanted
    : [...[...selections.keys()].filter((field) => !wanted.exclude?.includes(field)), ...(wanted.include ?? [])];
  return list.map((entry) => (typeof entry === 'string' ? (selections.get(entry) ?? entry) : entry));
}

/** Makes an order use the stored column. A `bigint` that is selected as text would otherwise be sorted as text. */
function byStoredValue({ mapping, model }: TableGateway, item: OrderItem): OrderItem {
  const [field, ...direction] = Array.isArray(item) ? item : [item];
  const column = typeof field === 'string' ? mapping.byField.get(field) : undefined;
  return column?.type === 'bigint' ? ([orm.col(`${model.name}.${column.name}`), ...direction] as OrderItem) : item;
}

function castRow({ mapping }: TableGateway, raw: Values, jsonIsText: boolean): Values {
  for (const column of mapping.columns) {
    const value = raw[column.field];
    if (value !== undefined) raw[column.field] = readValue(column, value, jsonIsText);
  }
  return raw;
}

/** A copy of an instance's values, with what `convert` makes of each included row. */
function withIncluded(instance: Model, convert: (included: Model, table: TableGateway | undefined) => unknown): Values {
  const values = { ...(instance.dataValues as Values) };
  for (const name of Object.keys(values)) {
    const value = values[name];
    if (typeof value !== 'object') continue;
    const one = (item: unknown): unknown =>
      item instanceof orm.Model ? convert(item, tableOfIncluded(instance, name, item)) : item;
    values[name] = Array.isArray(value) && value[0] instanceof orm.Model ? value.map(one) : one(value);
  }
  return values;
}

function fillFrom(instance: Model, record: Loadable): object {
  const row = record[ROW];
  const values = withIncluded(instance, toIncluded);
  if (row.table.wrapsModel) row.fill(values, instance);
  else row.fill(castRow(row.table, values, holdsJsonText.has(instance)));
  return addExtras(record, values);
}

/**
 * Converts an included row to a record. With no record class it stays an instance, whose JSON respects nested records.
 */
function toIncluded(instance: Model, table: TableGateway | undefined): object {
  if (table) return fillFrom(instance, table.newRecord() as Loadable);
  const values = Object.entries(withIncluded(instance, toIncluded));
  const included = Object.fromEntries(values.filter(([name]) => Object.hasOwn(instance, name)));
  const own = Reflect.get(instance, 'toJSON');
  const value = (): unknown => (refuseUnusedClass(instance), modelJson(instance, included, own));
  return Object.defineProperty(instance, 'toJSON', { value, configurable: true, writable: true });
}

/** Copies associations and computed values to the record, as plain fields. */
function addExtras(record: Loadable, values: Values): object {
  const { mapping, extraFields } = record[ROW].table;
  for (const name of Object.keys(values)) {
    if (mapping.byField.has(name) || (name in record && !Object.hasOwn(record, name))) continue;
    extraFields.add(name);
    record[name] = values[name];
  }
  return record;
}
