import type {
  CountOptions,
  FindOptions,
  GroupedCountResultItem,
  Includeable,
  IncludeOptions,
  ProjectionAlias,
  Sequelize,
} from 'sequelize';
import type { Class } from '../core/types';
import { readValue } from './column';
import { equalities, find, findPlainByKey, withModels } from './loading';
import { SOURCE } from './mapping';
import type { DbRecord } from './record';
import { isEmptyKey, ROW } from './row';
import { orm } from './sequelize';
import { exactly, TableGateway, type RecordType } from './table';

/** Picks the connection. By default it is the one that the record's constructor picks. */
export interface ConnectionOption {
  /** The connection to use. */
  db?: Sequelize;
}

/** What Sequelize can include, with a record class allowed wherever it takes a model. */
export type RecordInclude =
  | Includeable
  | Class<DbRecord>
  | (Omit<IncludeOptions, 'model' | 'include'> & {
      model?: IncludeOptions['model'] | Class<DbRecord>;
      include?: RecordInclude[];
    });

/** Sequelize's find options, and `db`. */
export interface RecordFindOptions
  extends Omit<FindOptions<Record<string, unknown>>, 'include' | 'raw' | 'plain' | 'nest'>, ConnectionOption {
  /** Associations to load, by model or record class. */
  include?: RecordInclude | RecordInclude[];
}

/** Sequelize's count options, and `db`. */
export interface RecordCountOptions
  extends Omit<CountOptions<Record<string, unknown>>, 'include' | 'group'>, ConnectionOption {
  /** Associations to join, by model or record class. */
  include?: RecordInclude | RecordInclude[];
}

export function tableFor(type: Class<DbRecord>, db?: Sequelize): TableGateway {
  const declared = type as RecordType<DbRecord>;
  const connection = db ?? declared[SOURCE]?.sequelize;
  return connection ? TableGateway.for(declared, connection) : new type()[ROW].table;
}

export function findAll(table: TableGateway, { db, ...options }: RecordFindOptions, into?: object): Promise<object[]> {
  return find(table, options as FindOptions, into);
}

export async function findOne(
  table: TableGateway,
  values: unknown,
  options: RecordFindOptions,
  into?: object,
): Promise<object | null> {
  const equal = equalities(table, values);
  if (!equal) return null;
  const where = options.where ? { [orm.Op.and]: [equal, options.where] } : equal;
  // A key names one row, and a limit would make Sequelize wrap a join in a subquery.
  const limit = table.mapping.key.field in equal ? undefined : 1;
  return (await findAll(table, { ...options, where, limit }, into))[0] ?? null;
}

export async function findByKey(
  table: TableGateway,
  key: unknown,
  options: RecordFindOptions,
  into?: object,
): Promise<object | null> {
  if (isEmptyKey(key)) return null;
  if (table.isPlain && Object.keys(options).every((name) => name === 'db')) return findPlainByKey(table, key, into);
  return findOne(table, { [table.mapping.key.field]: key }, options, into);
}

export async function count(table: TableGateway, { db, include, ...options }: RecordCountOptions): Promise<number> {
  // Records are counted, not the rows that a join makes of them.
  const joins = include && { include: withModels(include as Includeable, table, new Map()), distinct: true };
  return table.query(options.transaction, (transaction) => table.model.count({ ...joins, ...options, transaction }));
}

export async function countBy(
  table: TableGateway,
  field: string,
  options: RecordCountOptions,
): Promise<Map<unknown, number>> {
  const column = table.mapping.column(field);
  const stored = orm.col(`${table.model.name}.${column.name}`);
  const value: ProjectionAlias = [exactly(stored, column, table.db), 'value'];
  const grouped = { ...options, attributes: [value], group: [stored] };
  const groups = (await count(table, grouped)) as unknown as GroupedCountResultItem[];
  return new Map(groups.map((group) => [readValue(column, group.value, true), group.count]));
}

export async function exists(table: TableGateway, key: unknown): Promise<boolean> {
  const where = isEmptyKey(key) ? undefined : equalities(table, { [table.mapping.key.field]: key });
  return where !== undefined && (await count(table, { where })) > 0;
}
