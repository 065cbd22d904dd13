import type {
  CountOptions,
  FindOptions,
  GroupedCountResultItem,
  Includeable,
  IncludeOptions,
  ProjectionAlias,
  Sequelize,
  Utils,
} from 'sequelize';
import type { Class } from '../core/types';
import { readValue } from './column';
import { both, equalities, keyValues } from './conditions';
import { withFindHooks } from './find-hooks';
import { find, forModel } from './loading';
import { SOURCE } from './mapping';
import type { DbRecord } from './record';
import { ROW } from './row';
import { orm } from './sequelize';
import { exactExpression, TableGateway, type RecordType } from './table';

/** Picks the connection. By default it is the one that the record's constructor picks. */
export interface ConnectionOption {
  /** The connection to use. */
  db?: Sequelize | undefined;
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
  include?: RecordInclude | RecordInclude[] | undefined;
}

/** Sequelize's count options, and `db`. */
export interface RecordCountOptions
  extends Omit<CountOptions<Record<string, unknown>>, 'include' | 'group'>, ConnectionOption {
  /** Associations to join, by model or record class. */
  include?: RecordInclude | RecordInclude[] | undefined;
}

export function tableFor(type: Class<DbRecord>, db?: Sequelize): TableGateway {
  const declared = type as RecordType<DbRecord>;
  const connection = db ?? declared[SOURCE]?.sequelize;
  return connection ? TableGateway.for(declared, connection) : new type()[ROW].table;
}

export async function findOne(
  table: TableGateway,
  values: unknown,
  options: RecordFindOptions,
  into?: object,
): Promise<object | null> {
  const equal = await equalities(table, values, options.transaction);
  if (!equal) return null;
  // A key names one row, and a limit would make Sequelize wrap a join in a subquery.
  const limit = table.mapping.keys.every(({ field }) => field in equal) ? undefined : 1;
  const one = { ...options, where: both(options.where, equal), limit, plain: true } as FindOptions;
  return (await find(table, one, into))[0] ?? null;
}

export async function exists(table: TableGateway, id: unknown): Promise<boolean> {
  const where = await equalities(table, keyValues(table, id));
  return where !== undefined && (await count(table, { where })) > 0;
}

export async function count(table: TableGateway, options: RecordCountOptions): Promise<number> {
  const counted = await runCount(table, options, []);
  return Array.isArray(counted) ? counted.length : counted;
}

export async function countBy(
  table: TableGateway,
  field: string,
  options: RecordCountOptions,
): Promise<Map<unknown, number>> {
  const column = table.mapping.column(field);
  const stored = orm.col(`${table.model.name}.${column.name}`);
  const attributes: ProjectionAlias[] = [[exactExpression(stored, column, table.db), 'value']];
  const counts = new Map<unknown, number>();
  for (const group of (await runCount(table, { ...options, attributes }, [stored])) as GroupedCountResultItem[]) {
    const value = readValue(column, group.value, true);
    counts.set(value, (counts.get(value) ?? 0) + group.count);
  }
  return counts;
}

/** Counts the rows that `findAll` would find. Sequelize's own `count` does not run the find hooks. */
function runCount(table: TableGateway, given: RecordCountOptions, by: Utils.Col[]): Promise<number | object[]> {
  const { model, mapping } = table;
  return table.query(given.transaction, async (transaction) => {
    const options = await withFindHooks(table, { ...forModel(table, given as FindOptions), transaction });
    // Records are counted, not the rows that a join makes of them. DISTINCT takes only one column.
    const joins = options.include && { distinct: true };
    const keys =
      joins && mapping.keys.length > 1 ? mapping.keys.map(({ name }) => orm.col(`${model.name}.${name}`)) : [];
    const group = [...by, ...[options.group ?? keys].flat()];
    const attributes = group.length > 0 && Array.isArray(given.attributes) ? given.attributes : undefined;
    return table.unscoped.count({
      ...joins,
      ...options,
      attributes,
      ...(group.length > 0 && { group }),
    } as CountOptions);
  });
}
