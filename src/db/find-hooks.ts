import type { FindOptions } from 'sequelize';
import { orm } from './sequelize';
import type { TableGateway } from './table';

/** The steps of Sequelize's `findAll` that come before its query. None is public. */
interface FindSteps {
  runHooks(hook: string, options: FindOptions): Promise<void>;
  _injectScope(options: FindOptions): void;
  _conformIncludes(options: FindOptions, model: object): void;
  _expandAttributes(options: FindOptions): void;
  _expandIncludeAll(options: FindOptions): void;
  _validateIncludedElements(options: FindOptions): void;
}

/** The options after the model's scope and find hooks. Each hook gets them in the form that `findAll` gives it. */
export async function withFindHooks(table: TableGateway, given: FindOptions): Promise<FindOptions> {
  const model = table.model as unknown as FindSteps;
  const options = orm.Utils.cloneDeep({ hooks: true, ...given });
  model._injectScope(options);
  if (!options.hooks) return options;
  await model.runHooks('beforeFind', options);
  model._conformIncludes(options, model);
  model._expandAttributes(options);
  model._expandIncludeAll(options);
  await model.runHooks('beforeFindAfterExpandIncludeAll', options);
  if (!table.hasHook('beforeFindAfterOptions')) return options;
  // With a limit, Sequelize would plan a subquery, which a count has no use for.
  delete options.limit;
  if (options.include) model._validateIncludedElements(options);
  options.attributes ??= Object.keys(table.model.getAttributes());
  await model.runHooks('beforeFindAfterOptions', options);
  return options;
}
