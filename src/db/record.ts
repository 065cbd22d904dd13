import { inspect } from 'node:util';
import type { Model as SequelizeModel, ModelStatic, Sequelize } from 'sequelize';
import { checkOptions, invalidOption } from '../core/errors';
import { isHeard, type Listener } from '../core/events';
import { inject, takeProvided } from '../core/inject';
import type { MaybePromise } from '../core/maybe-promise';
import { isSubclass, ownValue, type AbstractClass } from '../core/types';
import type { FieldRule } from '../model/field-rules';
import { ATTRIBUTES, BINDABLE, clearSaveErrors, declaredTypesOf, RULE } from '../model/model';
import { prepareAccessors, ruleFor } from './accessors';
import type { ModelFields } from './declaration';
import { PersistenceException, RecordNotFoundException } from './errors';
import { AfterDeleteEvent, AfterSaveEvent, BeforeDeleteEvent, BeforeSaveEvent } from './events';
import * as finders from './finders';
import { SOURCE } from './mapping';
import { ModelRow } from './model-row';
import { persist, unlessTaken, type WriteOptions } from './persistence';
import { PlainRow } from './plain-row';
import { RecordQueries } from './queries';
import { isEmptyKey, ROW, type Row } from './row';
import type { Schema, SchemaFields } from './schema';
import { orm } from './sequelize';
import { TableGateway, wrappedModels } from './table';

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
    primaryKey?: keyof S & string;
  }): RecordClass<SchemaFields<S>> {
    checkOptions('DbRecord.define()', definition, ['tableName', 'schema', 'primaryKey']);
    return Object.assign(class extends this {}, definition) as unknown as RecordClass<SchemaFields<S>>;
  }

  /** A base class over the host's own model, whose hooks, validators, getters, scopes and options all apply. */
  static from<M extends SequelizeModel>(model: ModelStatic<M>): RecordClass<ModelFields<M>> {
    if (!isSubclass(model, orm.Model)) throw invalidOption("DbRecord.from()'s argument", 'a Sequelize model', model);
    wrappedModels.add(model);
    return Object.assign(class extends this {}, { [SOURCE]: model }) as unknown as RecordClass<ModelFields<M>>;
  }

  /** The Sequelize model underneath, for associations and `sync`. */
  static model(db?: Sequelize): ModelStatic<SequelizeModel> {
    return finders.tableFor(this, db).publishModel();
  }

  /** True until the record has been loaded or saved. */
  get isNewRecord(): boolean {
    return !this[ROW].stored;
  }

  /** The value of its key. */
  getPrimaryKey(): unknown {
    return this[ROW].get(this[ROW].table.mapping.key) ?? null;
  }

  /** Fills the record from the row with this key, or throws `RecordNotFoundException`. Safe to hand a request's value. */
  async load(id: unknown): Promise<this> {
    if (await finders.findByKey(this[ROW].table, id, {}, this)) return this;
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
    const key = row.get(row.table.mapping.key);
    // A record that was loaded without its key must fail rather than be copied.
    const update = row.stored
      ? key === undefined || !isEmptyKey(key)
      : !isEmptyKey(key) && (await row.adopt(options.transaction));
    return this.#save(!update, options);
  }

  /** Like `save()`, but never updates: a key that is taken is an error. */
  insert(options: WriteOptions = {}): Promise<boolean> {
    return this.#save(true, options);
  }

  /** Like `insert()`, but resolves to `false` when another row has one of its unique values. */
  insertIfAbsent(options: WriteOptions = {}): Promise<boolean> {
    return unlessTaken(this, this.insert(options));
  }

  /** Deletes the record's row. Resolves to `false` when a hook or a listener refuses. */
  async delete(options: WriteOptions = {}): Promise<boolean> {
    const row = this[ROW];
    if (isEmptyKey(this.getPrimaryKey())) {
      throw new PersistenceException(
        'E_NO_KEY',
        `this ${this.constructor.name} has no key, so there is no row to delete.`,
      );
    }
    // Hooks decide by the row's values, so they must see them.
    if (!row.stored) await row.adopt(options.transaction);
    if ((await this.beforeDelete()) === false || !(await this.triggerAsync(new BeforeDeleteEvent(this))).isValid)
      return false;
    if (!(await persist(this, 'delete', options))) return false;
    await this.afterDelete();
    await this.triggerAsync(new AfterDeleteEvent(this));
    return true;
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
      if (ownValue(Object(data) as object, name) !== undefined && !(name in this.getErrors())) this[ROW].touch(name);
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

  async #save(insert: boolean, options: WriteOptions): Promise<boolean> {
    clearSaveErrors(this);
    if ((await this.beforeSave(insert)) === false) return false;
    if (isHeard(BeforeSaveEvent) && !(await this.triggerAsync(new BeforeSaveEvent(this, insert))).isValid) return false;
    if (!(await persist(this, insert ? 'insert' : 'update', options))) return false;
    await this.afterSave(insert);
    if (isHeard(AfterSaveEvent)) await this.triggerAsync(new AfterSaveEvent(this, insert));
    return true;
  }

  /** @internal */
  get [ROW](): Row {
    if (this.#row) return this.#row;
    const table = TableGateway.for(this.constructor as typeof DbRecord, this.#db);
    return (this.#row = table.wrapsModel ? new ModelRow(table) : new PlainRow(table, this));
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
      (name) => name !== mapping.key.field && !extraFields.has(name) && !managedFields.includes(name),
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
