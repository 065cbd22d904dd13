import type {
  FindAttributeOptions,
  FindOptions,
  Includeable,
  IncludeOptions,
  Model,
  OrderItem,
  WhereOptions,
} from 'sequelize';
import { invalidOption } from '../core/errors';
import { isPlainObject, lineage } from '../core/types';
import { UNFIT } from '../model/cast';
import { lookupValue, readValue } from './column';
import { PersistenceException } from './errors';
import type { ModelRow } from './model-row';
import type { PlainRow } from './plain-row';
import { holdsJsonText, isInexact, reread } from './reread';
import { ROW, type Row } from './row';
import { orm } from './sequelize';
import { selectRow } from './statements';
import { TableGateway, wrappedModels, type RecordType } from './table';

type Values = Record<string, unknown>;
type Loadable = Values & { [ROW]: Row };

/** A condition of equalities, or nothing when the values are such that no row can match. */
export function equalities({ mapping }: TableGateway, values: unknown): WhereOptions | undefined {
  if (!isPlainObject(values)) return undefined;
  const entries = Object.entries(values).map(
    ([field, value]) => [field, lookupValue(mapping.column(field), value)] as const,
  );
  return entries.length > 0 && entries.every(([, value]) => value !== UNFIT) ? Object.fromEntries(entries) : undefined;
}

/** Runs a query and makes records of its rows. The first row goes `into` a given record. */
export async function find(table: TableGateway, given: FindOptions, into?: object): Promise<object[]> {
  const options = { ...given };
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
  if (!table.wrapsModel && !options.include) {
    const attributes = selectionsFor(table, options.attributes);
    if (Array.isArray(options.order)) options.order = options.order.map((item) => byStoredValue(table, item));
    const rows = await table.query(options.transaction, (transaction) =>
      table.model.findAll({ ...options, attributes, raw: true, transaction }),
    );
    return (rows as unknown as Values[]).map((raw, index) =>
      fillPlain(recordAt(index), raw, true, options.attributes !== undefined),
    );
  }
  const classes = new Map<object, TableGateway>();
  const include = options.include && withModels(options.include, table, classes);
  return table.query(options.transaction, async (transaction) => {
    const instances = await table.model.findAll({ ...options, ...(include && { include }), raw: false, transaction });
    const inexact = new Map<TableGateway, Model[]>();
    const collect = (instance: Model, owner: TableGateway | undefined): void => {
      if (owner && isInexact(owner, instance))
        (inexact.get(owner) ?? inexact.set(owner, []).get(owner)!).push(instance);
      for (const nested of Object.values(instance.dataValues as Values).flat()) {
        if (nested instanceof orm.Model) collect(nested, tableOf(nested, classes));
      }
    };
    for (const instance of instances) collect(instance, table);
    for (const [owner, some] of inexact) await reread(owner, some, transaction);
    return instances.map((instance, index) => fillFromInstance(recordAt(index), instance, classes));
  });
}

/** The short way to one row of a table that the layer defines, when nothing else has a say in the query. */
export async function findPlainByKey(table: TableGateway, key: unknown, into?: object): Promise<object | null> {
  const value = lookupValue(table.mapping.key, key);
  if (value === UNFIT) return null;
  const raw = await table.query(undefined, (transaction) =>
    selectRow(table, value, table.mapping.columns, transaction),
  );
  return raw ? fillPlain((into ?? table.newRecord()) as Loadable, raw, true, false) : null;
}

/** Makes records of the rows of a custom query, whose values are named by column or by field. */
export function hydrate(table: TableGateway, rows: readonly object[]): object[] {
  const fields = new Map(table.mapping.columns.map(({ name, field }) => [name, field]));
  const jsonIsText = table.db.getDialect() === 'sqlite';
  return rows.map((row) => {
    const record = table.newRecord() as Loadable;
    if (row instanceof orm.Model) return fillFromInstance(record, row, new Map());
    const raw = Object.fromEntries(Object.entries(row).map(([name, value]) => [fields.get(name) ?? name, value]));
    if (!table.wrapsModel) return fillPlain(record, raw, jsonIsText, true);
    for (const column of table.mapping.columns) {
      if (column.field in raw) raw[column.field] = readValue(column, raw[column.field], jsonIsText);
    }
    return fillFromInstance(record, table.model.build(raw, { raw: true, isNewRecord: false }), new Map());
  });
}

function selectionsFor(
  { selections }: TableGateway,
  wanted: FindAttributeOptions = { exclude: [] },
): FindAttributeOptions {
  const list = Array.isArray(wanted)
    ? wanted
    : [...[...selections.keys()].filter((field) => !wanted.exclude?.includes(field)), ...(wanted.include ?? [])];
  return list.map((entry) => (typeof entry === 'string' ? (selections.get(entry) ?? entry) : entry));
}

/** A `bigint` that is selected as text would be sorted as text, since the alias hides the column. */
function byStoredValue({ mapping, model }: TableGateway, item: OrderItem): OrderItem {
  const [field, ...direction] = Array.isArray(item) ? item : [item];
  const column = typeof field === 'string' ? mapping.byField.get(field) : undefined;
  return column?.type === 'bigint' ? ([orm.col(`${model.name}.${column.name}`), ...direction] as OrderItem) : item;
}

/** Lets an `include` name a record class where Sequelize expects a model. */
export function withModels(
  include: Includeable | Includeable[],
  table: TableGateway,
  classes: Map<object, TableGateway>,
): Includeable[] {
  const toModel = <T>(type: T): T => {
    if (typeof type !== 'function' || !(ROW in type.prototype)) return type;
    const included = TableGateway.for(type as unknown as RecordType, table.db);
    classes.set(included.model, included);
    return included.model as T;
  };
  return [include].flat().map((entry) => {
    if (!isPlainObject(entry)) return toModel(entry);
    const { model, include: nested } = entry as IncludeOptions;
    return {
      ...entry,
      ...(model && { model: toModel(model) }),
      ...(nested && { include: withModels(nested, table, classes) }),
    };
  });
}

function tableOf(instance: object, classes: Map<object, TableGateway>): TableGateway | undefined {
  return classes.get(instance.constructor) ?? TableGateway.ofModel(instance.constructor);
}

function fillPlain(record: Loadable, raw: Values, jsonIsText: boolean, mayHaveMore: boolean): object {
  (record[ROW] as PlainRow).fill(raw, jsonIsText);
  if (mayHaveMore) addExtras(record, raw, (value) => value);
  return record;
}

function fillFromInstance(record: Loadable, instance: Model, classes: Map<object, TableGateway>): object {
  const row = record[ROW];
  const values = instance.dataValues as Values;
  if (row.table.wrapsModel) (row as ModelRow).fill(instance);
  else (row as PlainRow).fill(values, holdsJsonText.has(instance));
  const wrap = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(wrap);
    if (!(value instanceof orm.Model)) return value;
    const table = tableOf(value, classes);
    return table ? fillFromInstance(table.newRecord() as Loadable, value, classes) : keptOutOfJson(value);
  };
  addExtras(record, values, wrap);
  return record;
}

/** A record class that has not been used yet may have a `fields()` that hides some of these columns. */
function keptOutOfJson(instance: Model): Model {
  const model = lineage(instance.constructor).find((type) => wrappedModels.has(type)) as { name: string } | undefined;
  const value = (): never => {
    throw new PersistenceException(
      'E_UNKNOWN_RECORD_CLASS',
      `an included ${model!.name} cannot become JSON, since the record class that wraps it is not known. ` +
        'Name that class: include: { model: RecordClass, as }.',
    );
  };
  return model ? Object.defineProperty(instance, 'toJSON', { value, configurable: true }) : instance;
}

/** Associations and computed values become plain fields. */
function addExtras(record: Loadable, values: Values, convert: (value: unknown) => unknown): void {
  const { mapping, extraFields } = record[ROW].table;
  for (const name of Object.keys(values)) {
    if (mapping.byField.has(name) || (name in record && !Object.hasOwn(record, name))) continue;
    extraFields.add(name);
    record[name] = convert(values[name]);
  }
}
