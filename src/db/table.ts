import type { ColumnsDescription, FindOptions, Model, ModelStatic, ProjectionAlias, Sequelize, Utils } from 'sequelize';
import { PikoError } from '../core/errors';
import { withProvided } from '../core/inject';
import { lineage, type Class } from '../core/types';
import type { ColumnInfo } from './column';
import { toPersistenceError } from './database-errors';
import { defineModel } from './defined-model';
import { readMapping, SOURCE, type Declaration, type Mapping } from './mapping';
import { orm } from './sequelize';
import { read, type TransactionOption } from './transaction';

export type RecordType<R = object> = Class<R> & Declaration;

export const BEFORE_FIND = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'] as const;

const gateways = new WeakMap<Sequelize, WeakMap<object, TableGateway>>();
const byModel = new WeakMap<object, TableGateway[]>();

/** The models that were passed to `DbRecord.from`. The record class of each is known only once it is used. */
export const wrappedModels = new WeakSet<object>();

/** One record class on one connection, and the Sequelize model that serves it. */
export class TableGateway {
  readonly mapping: Mapping;
  readonly model: ModelStatic<Model>;
  /** Whether the model is the host's, whose hooks and getters need real instances. */
  readonly wrapsModel: boolean;
  /** What to select for each field, so that every driver hands over the exact value. */
  readonly selections: ReadonlyMap<string, string | ProjectionAlias>;
  /** Names that queries have added to records: computed values and associations. */
  readonly extraFields = new Set<string>();
  /** What the database says of the table, once `describe()` has asked. */
  description: ColumnsDescription | undefined;
  /** Whether the table's primary key guarantees that the record's key matches at most one row. */
  hasSureKey = false;
  #sample: object | undefined;
  #unscoped: ModelStatic<Model> | undefined;

  private constructor(
    readonly type: RecordType,
    readonly db: Sequelize,
  ) {
    const source = type[SOURCE];
    if (source && source.sequelize !== db) {
      throw new PikoError(
        'E_WRONG_CONNECTION',
        `${type.name} wraps the model ${source.name}, which has another connection.`,
      );
    }
    const { timezone } = Reflect.get(db, 'options') as { timezone: string };
    this.mapping = readMapping(type, () => this.sample, timezone);
    this.wrapsModel = source !== undefined;
    this.model = source ?? defineModel(this.mapping, db);
    this.selections = new Map(this.mapping.columns.map((column) => [column.field, selection(column, db)]));
    byModel.set(this.model, [...(byModel.get(this.model) ?? []), this]);
  }

  static for(type: RecordType, db: Sequelize): TableGateway {
    if (!gateways.has(db)) gateways.set(db, new WeakMap());
    const known = gateways.get(db)!;
    if (!known.has(type)) known.set(type, new TableGateway(type, db));
    return known.get(type)!;
  }

  /** The record classes in use that stand for a model. A scoped model is a subclass. */
  static ofModel(model: object): TableGateway[] {
    return byModel.get(lineage(model).findLast((type) => byModel.has(type)) ?? model) ?? [];
  }

  /** The timestamps and version that a host's model keeps by itself, and that a form must not set. */
  get managedFields(): string[] {
    const { _readOnlyAttributes: timestamps = [], _versionAttribute: version } = this.model as {
      _readOnlyAttributes?: Iterable<string>;
      _versionAttribute?: string;
    };
    return [...timestamps, ...(version ? [version] : [])];
  }

  /** The auto-increment field, if there is one. */
  get counter(): string | undefined {
    return (this.model as { autoIncrementAttribute?: string }).autoIncrementAttribute;
  }

  get scope(): FindOptions {
    return modelScopeOf(this.model);
  }

  get unscoped(): ModelStatic<Model> {
    return (this.#unscoped ??= this.model.unscoped());
  }

  /** Whether the model's scope keeps a field from being selected. */
  hides(field: string): boolean {
    const { attributes } = this.scope;
    if (!Array.isArray(attributes)) return attributes?.exclude?.includes(field) ?? false;
    return !attributes.some((entry) => (Array.isArray(entry) ? entry[1] : entry) === field);
  }

  hasHook(...hooks: Parameters<ModelStatic<Model>['hasHook']>[0][]): boolean {
    return hooks.some((hook) => this.model.hasHook(hook) || this.db.hasHook(hook));
  }

  /** Reads rows for the layer's own checks, from the primary server and with no scope or hook. */
  async storedRows(fields: readonly string[], options: FindOptions): Promise<Record<string, unknown>[]> {
    const attributes = fields.map((field) => this.selections.get(field)!);
    const plainly = { attributes, raw: true, hooks: false, paranoid: false, useMaster: true, rejectOnEmpty: false };
    return (await this.unscoped.findAll({ ...plainly, ...options, pikoCheck: true } as FindOptions)) as [];
  }

  /** Asks the database for the table's columns. A missing table is ignored, since the next statement reports it. */
  async describe(transaction: TransactionOption): Promise<void> {
    const described = this.db.getQueryInterface().describeTable(this.model.getTableName(), { transaction } as object);
    this.description = await described.catch(() => undefined);
    const primary = Object.entries(this.description ?? {}).filter(([, { primaryKey }]) => primaryKey);
    this.hasSureKey =
      primary.length > 0 && primary.every(([name]) => this.mapping.keys.some((key) => key.name === name));
  }

  /** A new record, with its class's initial values. */
  get sample(): object {
    return (this.#sample ??= this.newRecord());
  }

  newRecord(): object {
    return withProvided(this.db, () => new this.type());
  }

  /** Lists the model on the connection, so that `db.sync()` sees it. */
  publishModel(): ModelStatic<Model> {
    if (!this.db.isDefined(this.model.name)) this.db.modelManager.addModel(this.model);
    return this.model;
  }

  query<T>(given: TransactionOption, task: (transaction: TransactionOption) => Promise<T>): Promise<T> {
    return read(this.db, given, task).catch(async (error) => {
      throw await toPersistenceError(error, this);
    });
  }
}

export function modelScopeOf(model: object): FindOptions {
  return (model as { _scope?: FindOptions })._scope ?? {};
}

/** The casts for values that a driver would round, read in the zone of the process, or parse only on some servers. */
const READ_AS: Record<string, Partial<Record<ColumnInfo['type'], string>>> = {
  sqlite: { bigint: 'TEXT' },
  postgres: { json: 'TEXT', datetime: 'TIMESTAMPTZ' },
  mysql: { json: 'CHAR' },
  mariadb: { json: 'CHAR' },
};

/** A reference to a column, cast where the driver would alter its value. */
export function exactExpression(
  stored: Utils.Col,
  { type, storedAs }: ColumnInfo,
  db: Sequelize,
): Utils.Col | Utils.Cast {
  // A wrapped model reads its dates in its own way.
  if (type === 'datetime' && storedAs) return stored;
  const as = READ_AS[db.getDialect()]?.[type];
  return as ? orm.cast(stored, as) : stored;
}

function selection(column: ColumnInfo, db: Sequelize): string | ProjectionAlias {
  const stored = orm.col(column.name);
  const read = exactExpression(stored, column, db);
  return read === stored ? column.field : [read, column.field];
}
