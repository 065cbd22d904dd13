import { ROW, type Row } from '../db/row';
import type { Finders, Resource } from './resource';

/** Where a Sequelize model keeps the find options of its scope. */
interface ScopedModel {
  new (): object;
  readonly _scope?: { order?: unknown };
}

const unorderedTypes = new WeakMap<object, object>();

/** The public fields that are stored, and that every database can order by. */
export function sortableFields(record: Resource): string[] {
  const table = tableOf(record);
  const { mapping, model } = table;
  const attributes = model.getAttributes();
  const isOrderable = (name: string): boolean =>
    !/^(JSON|VIRTUAL)/.test((attributes[name]?.type as { key?: string }).key ?? '');
  return record.fields().filter((name) => mapping.byField.has(name) && !table.hides(name) && isOrderable(name));
}

/** Finds records of `blank`'s class by `order` first, and then by the order of a wrapped model's scope. */
export function findInOrder<R extends Resource>(
  blank: R,
  order: unknown[],
  options: Record<string, unknown>,
): Promise<R[]> {
  const table = tableOf(blank);
  const model = table.model as unknown as ScopedModel;
  const ofScope = table.wrapsModel ? [model._scope?.order ?? []].flat() : [];
  const type = ofScope.length > 0 ? withoutScopeOrder(table.type, model) : table.type;
  // The order ends with the primary key. Otherwise rows that tie could appear on two pages, or on none.
  const groups = [options.group ?? []]
    .flat()
    .map((group) => (typeof group === 'string' ? table.db.Sequelize.col(group) : group));
  const fullOrder = [...order, ...ofScope, ...(options.group ? groups : keyFields(blank).map((key) => [key, 'ASC']))];
  return (type as Finders<R>).findAll({ ...options, order: fullOrder });
}

/**
 * Returns a subclass whose Sequelize scope has everything but its order. Sequelize puts a scope's order before a
 * query's, so `sort` would have no effect.
 */
function withoutScopeOrder(type: new () => object, model: ScopedModel): object {
  if (!unorderedTypes.has(type)) {
    // Required here, since `piko-express/rest` must load without Sequelize.
    const { SOURCE } = require('../db/mapping') as typeof import('../db/mapping');
    const unordered = Object.defineProperties(class extends model {}, {
      name: { value: model.name },
      _scope: { get: () => ({ ...model._scope, order: undefined }) },
    });
    const subclass = Object.defineProperties(class extends type {}, {
      name: { value: type.name },
      [SOURCE]: { value: unordered },
    });
    unorderedTypes.set(type, subclass);
  }
  return unorderedTypes.get(type)!;
}

export function keyFields(record: Resource): string[] {
  return tableOf(record).mapping.keys.map(({ field }) => field);
}

/** The names of the associations and computed values that a query has given a record. */
export function extraFields(record: Resource): string[] {
  return [...tableOf(record).extraFields].filter((name) => Reflect.get(record, name) !== undefined);
}

function tableOf(record: Resource): Row['table'] {
  return (record as unknown as { [ROW]: Row })[ROW].table;
}
