import type { Includeable, IncludeOptions, Model, ModelStatic, Sequelize } from 'sequelize';
import { isPlainObject, lineage } from '../core/types';
import { withScopeWhere } from './conditions';
import { PersistenceException } from './errors';
import { ROW } from './row';
import { TableGateway, wrappedModels } from './table';

type Entry = IncludeOptions & { recordTable?: TableGateway };

/** Lets an `include` name a record class where Sequelize expects a model. The class travels with its entry. */
export function withModels(include: unknown, parent: ModelStatic<Model> | undefined, db: Sequelize): Includeable[] {
  return [include].flat().map((given) => {
    if (typeof given !== 'function' && !isPlainObject(given)) return given as Includeable;
    const entry = (typeof given === 'function' ? { model: given } : { ...given }) as Entry;
    if (typeof entry.model === 'function' && ROW in entry.model.prototype) {
      entry.recordTable = TableGateway.for(entry.model, db);
      entry.model = entry.recordTable.model;
    }
    const { association = entry.as ?? '' } = entry;
    const joined = typeof association === 'string' ? parent?.associations[association] : association;
    const model = (entry.model ?? joined?.target) as ModelStatic<Model> | undefined;
    if (model && entry.where) entry.where = withScopeWhere(model, entry.where);
    if (entry.include) entry.include = withModels(entry.include, model, db);
    return entry;
  });
}

/** The record class of a row that `parent` includes as `alias`: the one that the query names, or the only one. */
export function tableOfIncluded(parent: Model, alias: string, { constructor: model }: Model): TableGateway | undefined {
  const { includeMap } = Reflect.get(parent, '_options') as { includeMap?: Record<string, Entry> };
  const named = includeMap?.[alias]?.recordTable;
  const [first, ...others] = named ? [named] : TableGateway.ofModel(model);
  const shows = (table: TableGateway, method: string): unknown => Reflect.get(table.sample, method);
  const rival = others.find((other) => ['fields', 'toJSON'].some((name) => shows(other, name) !== shows(first!, name)));
  if (rival) throw unknownClass(`"${alias}" could be a ${first!.type.name} or a ${rival.type.name}`);
  return first;
}

/** Throws if a row's record class has not been used yet, because its `fields()` may hide some of the columns. */
export function refuseUnusedClass({ constructor: model }: Model): void {
  if (lineage(model).some((type) => wrappedModels.has(type)))
    throw unknownClass(
      `an included ${model.name} cannot become JSON, since the record class that wraps it is not known`,
    );
}

function unknownClass(problem: string): PersistenceException {
  return new PersistenceException(
    'E_UNKNOWN_RECORD_CLASS',
    `${problem}. Name the class: include: { model: RecordClass, as }.`,
  );
}
