import type { WhereOptions } from 'sequelize';
import { isPlainObject } from '../core/types';
import { INVALID } from '../model/cast';
import { isUuid, lookupValue } from './column';
import type { Values } from './row';
import { orm } from './sequelize';
import { modelScopeOf, type TableGateway } from './table';
import type { TransactionOption } from './transaction';

/** Builds a condition that each field equals its value. Returns nothing when no row can match those values. */
export async function equalities(
  table: TableGateway,
  values: unknown,
  given?: TransactionOption,
): Promise<Values | undefined> {
  const equal: Values = {};
  for (const [field, value] of Object.entries(isPlainObject(values) ? values : {})) {
    const column = table.mapping.column(field);
    const wanted = (equal[field] = lookupValue(column, value));
    // PostgreSQL fails on text that the column's own type cannot hold.
    if (typeof wanted !== 'string' || table.db.getDialect() !== 'postgres') continue;
    if (!table.description) await table.query(given, (joined) => table.describe(joined));
    const stored = table.description?.[column.name]?.type ?? '';
    if (stored === 'UUID' ? !isUuid(wanted) : /^(SMALLINT|INTEGER|BIGINT)$/.test(stored) && !/^-?\d+$/.test(wanted))
      equal[field] = INVALID;
  }
  return Object.keys(equal).length > 0 && !Object.values(equal).includes(INVALID) ? equal : undefined;
}

/** The values of a key by field. A key of several columns is given as an object. */
export function keyValues({ mapping: { keys } }: TableGateway, id: unknown): Values {
  const valueOf = (field: string): unknown => (keys.length === 1 ? id : isPlainObject(id) ? id[field] : undefined);
  return Object.fromEntries(keys.map(({ field }) => [field, valueOf(field) === '' ? undefined : valueOf(field)]));
}

/** Joins two conditions with AND. Fields stay at the top level, where hooks look for them. */
export function both(one: WhereOptions | undefined, other: WhereOptions | undefined): WhereOptions | undefined {
  if (!one || !other) return one ?? other;
  const areFields = isPlainObject(one) && isPlainObject(other);
  if (areFields && !Reflect.ownKeys(one).some((key) => key in other)) return { ...one, ...other };
  return { ...(isPlainObject(other) && other), [orm.Op.and]: [one, other] };
}

/** Adds the model scope's condition to `where`. Sequelize would let `where` replace the scope's on the same field. */
export function withScopeWhere(model: object, where: WhereOptions | undefined): WhereOptions | undefined {
  return where && both(modelScopeOf(model).where, where);
}
