import type { Model, Transaction } from 'sequelize';
import { UNFIT } from '../model/cast';
import { castValue, checkDigits, expectation, fingerprint, isStorable, readValue, type ColumnInfo } from './column';
import { invalidValue, PersistenceException, rowGone } from './errors';
import { isEmptyKey, type Row } from './row';
import type { TableGateway } from './table';
import type { Write } from './transaction';

type Values = Record<string, unknown>;

/** The row of a record over a host's model. It is an instance of that model, so all of the model's rules apply. */
export class ModelRow implements Row {
  #instance: Model | undefined;
  /** Fingerprints of the values that can change in place, which Sequelize does not notice. */
  #mutable = new Map<ColumnInfo, unknown>();
  /** What was assigned while the record was new, before the model's setters saw it. */
  readonly #given = new Map<ColumnInfo, unknown>();

  constructor(readonly table: TableGateway) {}

  get instance(): Model {
    return (this.#instance ??= this.table.model.build());
  }

  get stored(): boolean {
    return this.#instance?.isNewRecord === false;
  }

  get(column: ColumnInfo): unknown {
    const value = this.instance.get(column.field);
    return column.type === 'bigint' || column.type === 'decimal' ? readValue(column, value, false) : value;
  }

  set(column: ColumnInfo, value: unknown): void {
    const { key, owner } = this.table.mapping;
    if (!this.stored) this.#given.set(column, value);
    // Sequelize silently ignores a second value for a key.
    if (column !== key) this.instance.set(column.field, value);
    else if (!this.stored) this.instance.setDataValue(column.field, value);
    else if (value !== this.get(key)) throw invalidValue(owner, key.field, 'left as it is once it is saved');
  }

  touch(): void {}

  fill(instance: Model): void {
    this.#instance = instance;
    this.#given.clear();
    const mutable = this.table.mapping.columns.filter(({ type }) => type === 'json' || type === 'datetime');
    this.#mutable = new Map(
      mutable.map((column) => [column, fingerprint(column, instance.getDataValue(column.field))]),
    );
  }

  async adopt(transaction: Transaction | undefined): Promise<boolean> {
    const found = await this.table.query(transaction, (joined) =>
      this.table.model.findOne({ where: this.#where(), transaction: joined }),
    );
    if (!found) return false;
    const given = [...this.#given].filter(([column]) => column !== this.table.mapping.key);
    this.fill(found);
    for (const [column, value] of given) this.set(column, value);
    return true;
  }

  async insert(write: Write): Promise<void> {
    const { instance } = this;
    const { field } = this.table.mapping.key;
    if (this.stored)
      throw new PersistenceException('E_UNIQUE_VIOLATION', `this ${this.table.mapping.owner} is already saved.`);
    const key: unknown = instance.getDataValue(field);
    await this.#save(write);
    // MySQL and SQLite report a counter's value, also for a row that did not use it.
    if (!isEmptyKey(key) && !instance.getDataValue(field)) (instance.dataValues as Values)[field] = key;
  }

  async update(write: Write): Promise<void> {
    // Without a version column, Sequelize does not look at how many rows an update has met.
    await this.#mustExist(write);
    for (const [column, before] of this.#mutable) {
      if (fingerprint(column, this.instance.getDataValue(column.field)) !== before) this.#markChanged(column.field);
    }
    await this.#save(write);
  }

  async delete(write: Write): Promise<void> {
    const { instance } = this;
    await this.#mustExist(write);
    // A paranoid model notes the deletion on the instance, and would not delete it again after a rollback.
    await this.#attempt(write, () => instance.destroy({ transaction: write.transaction }));
  }

  async #save(write: Write): Promise<void> {
    const { instance } = this;
    const { mapping } = this.table;
    const changed = instance.changed() || [];
    for (const column of changed.flatMap((field) => mapping.byField.get(field) ?? [])) {
      const value: unknown = instance.getDataValue(column.field);
      const unfit =
        column.type === 'json' && value !== null && value !== undefined
          ? castValue(column, value) === UNFIT
          : !isStorable(value);
      if (unfit) throw invalidValue(mapping.owner, column.field, expectation(column));
      checkDigits(mapping.owner, column, value, this.table.db.getDialect());
    }
    await this.#attempt(write, () => instance.save({ transaction: write.transaction }));
    this.fill(instance);
  }

  /** Puts the instance back as it was if `task` fails or is rolled back. */
  async #attempt(write: Write, task: () => Promise<unknown>): Promise<void> {
    const { instance } = this;
    const changed = instance.changed() || [];
    const [wasNew, values, mutable] = [instance.isNewRecord, { ...(instance.dataValues as Values) }, this.#mutable];
    // Hooks may have changed values, such as by hashing a password, and will run again on the next attempt.
    const putBack = (): void => {
      Object.assign(instance, { isNewRecord: wasNew, dataValues: values });
      for (const field of changed) this.#markChanged(field);
      this.#mutable = mutable;
    };
    try {
      await task();
    } catch (error) {
      // When an after hook throws, the row is already there, until a rollback.
      if (instance.isNewRecord === wasNew) putBack();
      else write.onRollback(putBack);
      throw error;
    }
    write.onRollback(putBack);
  }

  async #mustExist({ transaction }: Write): Promise<void> {
    const { model, mapping } = this.table;
    const found = await model
      .unscoped()
      .findOne({ where: this.#where(), attributes: [mapping.key.field], raw: true, transaction });
    if (!found) throw rowGone(mapping.owner);
  }

  #where(): Values {
    const { key, owner } = this.table.mapping;
    const value: unknown = this.instance.getDataValue(key.field);
    if (isEmptyKey(value)) throw new PersistenceException('E_NO_KEY', `this ${owner} was loaded without its key.`);
    return { [key.field]: value };
  }

  #markChanged(field: string): void {
    this.instance.changed(field as keyof Model, true);
  }
}
