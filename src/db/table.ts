import type { DataType, Model, ModelStatic, ProjectionAlias, Sequelize, Transaction, Utils } from 'sequelize';
import { PikoError } from '../core/errors';
import { withProvided } from '../core/inject';
import type { Class } from '../core/types';
import type { ColumnInfo } from './column';
import { nameError } from './database-errors';
import { readMapping, SOURCE, type Declaration, type Mapping } from './mapping';
import { orm } from './sequelize';
import { read } from './transaction';

export type RecordType<R = object> = Class<R> & Declaration;

const FIND_HOOKS = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions', 'afterFind'] as const;

const gateways = new WeakMap<Sequelize, WeakMap<object, TableGateway>>();
const byModel = new WeakMap<object, TableGateway>();

/** The host's models that `DbRecord.from` was given. Which class extends its result shows only on first use. */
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
  #sample: object | undefined;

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
    this.mapping = readMapping(type, () => this.sample);
    this.wrapsModel = source !== undefined;
    this.model = source ?? defineModel(this.mapping, db);
    this.selections = new Map(this.mapping.columns.map((column) => [column.field, selection(column, db)]));
    if (!byModel.has(this.model)) byModel.set(this.model, this);
  }

  static for(type: RecordType, db: Sequelize): TableGateway {
    if (!gateways.has(db)) gateways.set(db, new WeakMap());
    const known = gateways.get(db)!;
    if (!known.has(type)) known.set(type, new TableGateway(type, db));
    return known.get(type)!;
  }

  /** The record class that stands for a model in an `include`. */
  static ofModel(model: object): TableGateway | undefined {
    // A scoped model is a subclass.
    return byModel.get(model) ?? byModel.get(Object.getPrototypeOf(model) as object);
  }

  /** The timestamps and version that a host's model keeps by itself, and that a form must not set. */
  get managedFields(): string[] {
    const { _readOnlyAttributes: timestamps = [], _versionAttribute: version } = this.model as {
      _readOnlyAttributes?: Iterable<string>;
      _versionAttribute?: string;
    };
    return [...timestamps, ...(version ? [version] : [])];
  }

  /** Whether the layer defines the model, and nobody has given it a scope or a hook that narrows what it finds. */
  get isPlain(): boolean {
    const { _scope: scope = {} } = this.model as { _scope?: object };
    const hooked = FIND_HOOKS.some((hook) => this.model.hasHook(hook) || this.db.hasHook(hook));
    return !this.wrapsModel && !hooked && Object.keys(scope).length === 0;
  }

  /** A record as its class makes it. */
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

  query<T>(given: Transaction | null | undefined, task: (transaction?: Transaction | null) => Promise<T>): Promise<T> {
    return read(this.db, given, task).catch(async (error) => {
      throw await nameError(error, this);
    });
  }
}

function defineModel({ owner, tableName, columns, key }: Mapping, db: Sequelize): ModelStatic<Model> {
  const attributes = columns.map((column) => {
    const primaryKey = column === key;
    const autoIncrement = primaryKey && (column.type === 'int' || column.type === 'bigint');
    return [
      column.field,
      { field: column.name, type: dataType(column, primaryKey), primaryKey, autoIncrement },
    ] as const;
  });
  // Sequelize would replace a model of the host's that has the same name.
  let name = owner;
  while (db.isDefined(name)) name += 'Record';
  const options = { tableName, timestamps: false, paranoid: false, version: false, defaultScope: {} };
  const model = db.define(name, Object.fromEntries(attributes), options);
  // Unlisted, so that the host's `sync({ alter: true })` cannot cut a shared table down to this record's columns.
  db.modelManager.removeModel(model);
  return model;
}

function dataType({ type, scale }: ColumnInfo, isKey: boolean): DataType {
  const types = orm.DataTypes;
  const text = isKey ? types.STRING : types.TEXT;
  return {
    int: types.INTEGER,
    float: types.DOUBLE,
    string: text,
    bool: types.BOOLEAN,
    datetime: types.DATE(3),
    json: types.JSON,
    bigint: types.BIGINT,
    decimal: types.DECIMAL(38, scale),
    scalar: text,
    opaque: text,
  }[type];
}

/** Where a driver would round a value, read it in its own time zone, or parse it only on some servers. */
const READ_AS: Record<string, Partial<Record<ColumnInfo['type'], string>>> = {
  sqlite: { bigint: 'TEXT' },
  postgres: { json: 'TEXT', datetime: 'TIMESTAMPTZ' },
  mysql: { json: 'CHAR' },
  mariadb: { json: 'CHAR' },
};

/** A reference to a column, cast where the driver would alter its value. */
export function exactly(stored: Utils.Col, { type }: ColumnInfo, db: Sequelize): Utils.Col | Utils.Cast {
  const as = READ_AS[db.getDialect()]?.[type];
  return as ? orm.cast(stored, as) : stored;
}

function selection(column: ColumnInfo, db: Sequelize): string | ProjectionAlias {
  const stored = orm.col(column.name);
  const read = exactly(stored, column, db);
  return read === stored ? column.field : [read, column.field];
}
