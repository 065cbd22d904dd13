import { inspect } from 'node:util';
import type { Model as SequelizeModel, ModelStatic, Sequelize } from 'sequelize';
import { checkOptions, invalidOption } from '../core/errors';
import { hasListeners, type Listener } from '../core/events';
import { inject, takeProvided } from '../core/inject';
import type { MaybePromise } from '../core/maybe-promise';
import { isSubclass, ownValue, type AbstractClass } from '../core/types';
import type { FieldRule } from '../model/field-rules';
import { ATTRIBUTES, BINDABLE, clearSaveErrors, declaredTypesOf, pick, RULE, warnOfUnknown } from '../model/model';
import { prepareAccessors, ruleFor } from './accessors';
import { keyValues } from './conditions';
import type { ModelFields } from './declaration';
import { noKey, RecordNotFoundException } from './errors';
import { AfterDeleteEvent, AfterSaveEvent, BeforeDeleteEvent, BeforeSaveEvent } from './events';
import * as finders from './finders';
import { asModelShows, shownFields, wrappedJson } from './json';
import { SOURCE } from './mapping';
import { loadExistingRow, persist, type WriteOptions } from './persistence';
import { RecordQueries } from './queries';
import { isEmptyKey, isSql, ROW, Row, type Values } from './row';
import type { Schema, SchemaFields } from './schema';
import { orm } from './sequelize';
import { TableGateway, wrappedModels } from './table';
import { withTransaction } from './transaction-scope';
import type { Operation } from './writing';

/** A base class for records that have these fields. */
export type RecordClass<Fields> = Omit<typeof DbRecord, 'prototype'> & (new (db?: Sequelize) => DbRecord & Fields);

/**
 * A model that is one row of a table.
 *
 * @example
 * \@Table({ name: 'contact' })
 * class Contact extends DbRecord {
 *   \@Column({ primaryKey: true }) id: number | null = null;
 *   \@Column({ name: 'full_name' }) name = '';
 * }
 */
export class DbRecord extends RecordQueries {
  readonly #db: Sequelize;
  #row: Row | undefined;

  /** `db` is by default the application's `Sequelize` component; for `from`, the model's connection. */
  constructor(db?: Sequelize) {
    super();
    prepareAccessors(new.target, DbRecord.prototype);
    this.#db =
      (takeProvided() as Sequelize | undefined) ?? db ?? new.target[SOURCE]?.sequelize ?? inject(orm.Sequelize);
    if (typeof this.#db.getQueryInterface !== 'function')
      throw invalidOption(`The connection of ${new.target.name}`, 'a Sequelize', db);
  }

  /** A typed base class from a schema. */
  static define<const S extends Schema>(definition: {
    tableName: string;
    schema: S;
    primaryKey?: (keyof S & string) | readonly (keyof S & string)[] | undefined;
  }): RecordClass<SchemaFields<S>> {
    checkOptions('DbRecord.define()', definition, ['tableName', 'schema', 'primaryKey']);
    return Object.assign(class extends this {}, definition) as unknown as RecordClass<SchemaFields<S>>;
  }

  /**
   * A base class over the host's own model, whose hooks, validators, getters, scopes and options all apply. A record's
   * `getInstance()` is its Sequelize instance, with the same values: the way to `increment`, `restore` and the like.
   */
  static from<M extends SequelizeModel>(model: ModelStatic<M>): RecordClass<ModelFields<M> & { getInstance(): M }> {
    if (!isSubclass(model, orm.Model)) throw invalidOption("DbRecord.from()'s argument", 'a Sequelize model', model);
    wrappedModels.add(model);
    const wrapping = class extends this {
      getInstance(): SequelizeModel {
        return this[ROW].instance;
      }
    };
    return Object.defineProperties(wrapping, { name: { value: model.name }, [SOURCE]: { value: model } }) as never;
  }

  /** The Sequelize model underneath, for associations and `sync`. */
  static model(db?: Sequelize): ModelStatic<SequelizeModel> {
    return finders.tableFor(this, db).publishModel();
  }

  /** True until the record has been loaded or saved. */
  get isNewRecord(): boolean {
    return !this[ROW].stored;
  }

  /** The value of its key; for a key of several columns, their values by field. */
  getPrimaryKey(): unknown {
    const row = this[ROW];
    const key = row.table.mapping.keys.map(
      (column) => [column.field, isSql(row.get(column)) ? null : (row.get(column) ?? null)] as const,
    );
    return key.length > 1 ? Object.fromEntries(key) : key[0]![1];
  }

  /** Fills the record from the row with this key, or throws `RecordNotFoundException`. Safe to hand a request's value. */
  async load(id: unknown): Promise<this> {
    const { table } = this[ROW];
    if (await finders.findOne(table, keyValues(table, id), {}, this)) return this;
    throw new RecordNotFoundException(`${this.constructor.name} not found.`);
  }

  /** Whether a row has this key; by default, the record's own. */
  async exists(...id: [id?: unknown]): Promise<boolean> {
    return finders.exists(this[ROW].table, id.length > 0 ? id[0] : this.getPrimaryKey());
  }

  /**
   * Inserts the record when its key is empty or names no row, else writes the columns that have changed. It does not
   * call `validate()`. Resolves to `false` when a hook, a listener or a wrapped model's validator refuses.
   */
  async save(options: WriteOptions = {}): Promise<boolean> {
    const row = this[ROW];
    return withTransaction(this.#db, options.transaction, async () => {
      // A record that was loaded without its key must fail rather than be copied.
      const isCleared = (key: unknown): boolean => !row.table.wrapsModel && (key === null || key === '');
      const update = row.stored
        ? !row.table.mapping.keys.some((key) => isCleared(row.get(key)))
        : await loadExistingRow(this);
      return this.#save(update ? 'update' : 'insert');
    });
  }

  /** Like `save()`, but never updates: a key that is taken is an error. */
  insert(options: WriteOptions = {}): Promise<boolean> {
    return withTransaction(this.#db, options.transaction, () => this.#save('insert'));
  }

  /** Like `insert()`, but resolves to `false` when another row has one of its unique values. */
  insertIfAbsent(options: WriteOptions = {}): Promise<boolean> {
    return withTransaction(this.#db, options.transaction, () => this.#save('insertIfAbsent'));
  }

  /** Deletes the record's row. Resolves to `false` when a hook or a listener refuses. */
  delete(options: WriteOptions = {}): Promise<boolean> {
    return withTransaction(this.#db, options.transaction, async () => {
      const row = this[ROW];
      if (row.table.mapping.keys.some((key) => isEmptyKey(row.get(key)))) throw noKey(row.table.mapping.owner);
      // Hooks decide by the row's values, so they must see them.
      if (!row.stored) await loadExistingRow(this);
      if ((await this.beforeDelete()) === false) return false;
      if (!(await this.triggerAsync(new BeforeDeleteEvent(this))).isValid || !(await persist(this, 'delete')))
        return false;
      await this.afterDelete();
      await this.triggerAsync(new AfterDeleteEvent(this));
      return true;
    });
  }

  /** The names that go into JSON: every attribute, or those that a wrapped model's `toJSON()` gives. */
  override fields(): string[] {
    return this[ROW].table.wrapsModel ? shownFields(this) : super.fields();
  }

  /** A wrapped model's own JSON, unless `fields()` is overridden. A column that was not selected is left out. */
  override toJSON(): Record<string, unknown> {
    const row = this[ROW];
    const { wrapsModel, model, extraFields } = row.table;
    if (wrapsModel && this.fields === DbRecord.prototype.fields) return wrappedJson(this);
    const values = pick(this, this.fields());
    const comesByQuery = (field: string): boolean => field in model.associations || extraFields.has(field);
    return row.withoutUnselected(warnOfUnknown(this, wrapsModel ? asModelShows(this, values) : values, comesByQuery));
  }

  override toArray(): Record<string, unknown> {
    return this[ROW].withoutUnselected(super.toArray(), true);
  }

  /** Adds a listener. In the four events of a record, `event.record` has this record's type. */
  override on(type: typeof BeforeSaveEvent, listener: Listener<BeforeSaveEvent<this>>, priority?: number | null): this;
  override on(type: typeof AfterSaveEvent, listener: Listener<AfterSaveEvent<this>>, priority?: number | null): this;
  override on(
    type: typeof BeforeDeleteEvent,
    listener: Listener<BeforeDeleteEvent<this>>,
    priority?: number | null,
  ): this;
  override on(
    type: typeof AfterDeleteEvent,
    listener: Listener<AfterDeleteEvent<this>>,
    priority?: number | null,
  ): this;
  override on<E extends object>(type: AbstractClass<E>, listener: Listener<E>, priority?: number | null): this;
  override on(type: AbstractClass, listener: Listener<never>, priority?: number | null): this {
    return super.on(type, listener as Listener<object>, priority);
  }

  override bind(data: unknown, only?: readonly string[]): this {
    super.bind(data, only);
    for (const name of only ?? this.scenarios()[this.scenario] ?? []) {
      const column = Object.hasOwn(this, name) && this[ROW].table.mapping.byField.get(name);
      // Assigning a plain field its initial value leaves no trace, so the assignment is recorded here.
      if (column && ownValue(Object(data) as object, name) !== undefined && !(name in this.getErrors()))
        this[ROW].set(column, Reflect.get(this, name));
    }
    return this;
  }

  /** Runs before a save, and cancels it by returning `false`. An override may be async. */
  protected beforeSave(_insert: boolean): MaybePromise<boolean> {
    return true;
  }

  /** Runs after a save. An override may be async. */
  protected afterSave(_insert?: boolean): MaybePromise<void> {}

  /** Runs before a deletion, and cancels it by returning `false`. An override may be async. */
  protected beforeDelete(): MaybePromise<boolean> {
    return true;
  }

  /** Runs after a deletion. An override may be async. */
  protected afterDelete(): MaybePromise<void> {}

  async #save(operation: Operation): Promise<boolean> {
    const insert = operation !== 'update';
    clearSaveErrors(this);
    if ((await this.beforeSave(insert)) === false) return false;
    if (hasListeners(BeforeSaveEvent) && !(await this.triggerAsync(new BeforeSaveEvent(this, insert))).isValid)
      return false;
    if (!(await persist(this, operation))) return false;
    await this.afterSave(insert);
    if (hasListeners(AfterSaveEvent)) await this.triggerAsync(new AfterSaveEvent(this, insert));
    return true;
  }

  /** @internal */
  get [ROW](): Row {
    return (this.#row ??= new Row(TableGateway.for(this.constructor as typeof DbRecord, this.#db), this as Values));
  }

  /** @internal */
  override [ATTRIBUTES](): string[] {
    const columns = [...this[ROW].table.mapping.byField.keys()].filter((field) => !(field in DbRecord.prototype));
    return [...new Set([...columns, ...super[ATTRIBUTES]()])];
  }

  /** @internal */
  override [BINDABLE](): string[] {
    const { mapping, extraFields, managedFields } = this[ROW].table;
    return this[ATTRIBUTES]().filter(
      (name) =>
        !mapping.keys.some(({ field }) => field === name) && !extraFields.has(name) && !managedFields.includes(name),
    );
  }

  /** @internal */
  override [RULE](name: string): FieldRule {
    const column = this[ROW].table.mapping.byField.get(name);
    return column && !Object.hasOwn(declaredTypesOf(this), name) ? ruleFor(column) : super[RULE](name);
  }

  /** @internal */
  [inspect.custom](): unknown {
    return `${this.constructor.name} ${inspect(this.toArray())}`;
  }
}
