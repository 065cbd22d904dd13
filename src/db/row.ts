import type { Model } from 'sequelize';
import { isPlainObject } from '../core/types';
import { fingerprint, readValue, type ColumnInfo } from './column';
import { invalidValue } from './errors';
import type { TableGateway } from './table';

/** The key of a record's `Row`, for the code that loads and fills records. */
export const ROW = Symbol('piko.row');

export type Values = Record<string, unknown>;

/**
 * A record's values. They live in a Sequelize instance, which is made when it is first needed. A decorated column is
 * a plain field of the record, which is copied to the instance before a write and back after it.
 */
export class Row {
  #instance: Model | undefined;
  /** The row that the query returned. It holds the values while there is no instance. */
  #loaded: Values | undefined;
  /** A fingerprint of each plain field, from when it was last copied. */
  #copied: Values = {};
  /** A fingerprint of each object that has been handed out. Sequelize does not notice a change in place. */
  #watched: Map<unknown, unknown> | undefined;
  /** What has been assigned since the last write began, before the model's setters saw it. */
  #given: Map<ColumnInfo, unknown> | undefined;

  constructor(
    readonly table: TableGateway,
    private readonly record: Values,
  ) {}

  /** Whether the record stands for a row that it has loaded or saved. */
  get stored(): boolean {
    return this.#instance ? !this.#instance.isNewRecord : this.#loaded !== undefined;
  }

  /** The instance, with every edit that has been made to the record. */
  get instance(): Model {
    const instance = this.#built;
    for (const column of this.table.mapping.columns) {
      const { field } = column;
      const held = this.#data[field];
      if (!this.#isPlainField(field)) {
        if (this.#watch(column, true)) markChanged(instance, field);
        continue;
      }
      const value = this.record[field];
      const isEdited = this.#isEdited(column);
      if (isEdited) this.#assign(column, value);
      if (isEdited && value === held) markChanged(instance, field);
      this.#copy(column, value);
    }
    return instance;
  }

  get(column: ColumnInfo): unknown {
    const { field, type } = column;
    if (this.#isPlainField(field)) return this.record[field];
    this.#watch(column);
    if (!this.table.wrapsModel) return this.#data[field];
    const value = this.#built.get(field);
    return (type === 'bigint' || type === 'decimal') && !isSql(value) ? readValue(column, value, false) : value;
  }

  /** Sets a column to a value that has already been cast. */
  set(column: ColumnInfo, value: unknown): void {
    if (this.#isPlainField(column.field)) this.record[column.field] = value;
    else this.#assign(column, value);
    (this.#given ??= new Map()).set(column, value);
  }

  /** Drops the columns that no query has selected, except those that have since got a value that may be shown. */
  withoutUnselected(values: Values, mayShowAll = false): Values {
    for (const { field, isVirtual } of this.table.mapping.columns) {
      if (isVirtual || (this.#loaded && field in this.#loaded)) continue;
      if ((this.#loaded && (values[field] ?? null) === null) || (!mayShowAll && this.table.hides(field)))
        delete values[field];
    }
    return values;
  }

  /** The values that were assigned to a new record, without its defaults. */
  assignments(): [ColumnInfo, unknown][] {
    const { mapping, sample } = this.table;
    return mapping.columns.flatMap((column): [ColumnInfo, unknown][] => {
      const isGiven = this.#given?.has(column);
      if (!this.#isPlainField(column.field)) return isGiven ? [[column, this.#given!.get(column)]] : [];
      const value = this.get(column);
      const isEdited = fingerprint(column, value) !== fingerprint(column, Reflect.get(sample, column.field));
      return value !== undefined && (isGiven || isEdited) ? [[column, value]] : [];
    });
  }

  /** Takes a row from the table: a host model's instance, or values that have been cast. */
  fill(values: Values, instance?: Model): void {
    [this.#loaded, this.#instance] = [values, instance];
    this.#watched = this.#given = undefined;
    this.#publish(instance !== undefined);
  }

  /** Updates the record's plain fields, and takes the fingerprints that later reveal a change in place. */
  #publish(watch = true): void {
    for (const column of this.table.mapping.columns) {
      if (this.#isPlainField(column.field)) this.#copy(column, this.#data[column.field]);
      else if (watch) this.#watch(column);
    }
  }

  /**
   * Saves the state before a write. Call the result afterwards, with a function that registers the undo step, if any.
   */
  checkpoint(): (keep: ((undo: () => void) => void) | undefined) => void {
    const { columns } = this.table.mapping;
    const instance = this.#built;
    const { isNewRecord } = instance;
    const [before, changed, given] = [{ ...this.#data }, instance.changed() || [], this.#given ?? []];
    const previous = { ...(Reflect.get(instance, '_previousDataValues') as Values) };
    this.#given = undefined;
    return (keep) => {
      const meanwhile = columns.filter((column) => this.#given?.has(column) || this.#isEdited(column));
      for (const { field } of meanwhile) markChanged(this.instance, field);
      this.#publish();
      if (!keep) return;
      const after = columns.map((column) => fingerprint(column, this.#data[column.field]));
      // What hooks and the database have changed is undone, since hooks will run again. Every edit is still to save.
      keep(() => {
        if (this.instance !== instance) return;
        columns.forEach((column, index) => {
          const { field } = column;
          if (meanwhile.includes(column) || fingerprint(column, this.#data[field]) !== after[index]) return;
          if (!(field in before)) delete this.#data[field];
          else if (fingerprint(column, before[field]) !== after[index]) this.#data[field] = before[field];
        });
        Object.assign(instance, { isNewRecord, _previousDataValues: previous });
        for (const field of changed) markChanged(instance, field);
        this.#given = new Map([...given, ...(this.#given ?? [])]);
        this.#publish();
      });
    };
  }

  get #built(): Model {
    const loaded = this.#loaded && { raw: true, isNewRecord: false };
    return (this.#instance ??= this.table.model.build(this.#loaded, loaded));
  }

  get #data(): Values {
    return (this.#instance?.dataValues ?? this.#loaded ?? this.#built.dataValues) as Values;
  }

  #isPlainField(field: string): boolean {
    return Object.hasOwn(this.record, field) ? field !== 'scenario' : !(field in this.record);
  }

  #isEdited(column: ColumnInfo): boolean {
    const { field } = column;
    return this.#isPlainField(field) && fingerprint(column, this.record[field]) !== this.#copied[field];
  }

  #copy(column: ColumnInfo, value: unknown): void {
    // A class field hides the accessor to the attribute of a host's model.
    if (this.table.wrapsModel) return void delete this.record[column.field];
    this.record[column.field] = value;
    this.#copied[column.field] = fingerprint(column, value);
  }

  /** Stores an object's fingerprint, the first time or when `again` is set, and returns whether it has changed. */
  #watch(column: ColumnInfo, again = false): boolean {
    const value = this.#data[column.field];
    if (typeof value !== 'object' || !value || (!again && this.#watched?.has(value))) return false;
    const [mark, earlier] = [fingerprint(column, value), this.#watched?.get(value)];
    (this.#watched ??= new Map()).set(value, mark);
    return earlier !== undefined && earlier !== mark;
  }

  #assign(column: ColumnInfo, value: unknown): void {
    const { wrapsModel, mapping } = this.table;
    const isKey = mapping.keys.includes(column);
    // Sequelize silently ignores a second value for a key.
    if (wrapsModel && isKey && !this.stored) this.#built.setDataValue(column.field, null);
    if (!wrapsModel) this.#built.setDataValue(column.field, value);
    else if (!isKey || !this.stored) this.#built.set(column.field, value);
    else if (value !== this.get(column))
      throw invalidValue(mapping.owner, column.field, 'left as it is once it is saved');
  }
}

function markChanged(instance: Model, field: string): void {
  instance.changed(field as keyof Model, true);
}

/** A `literal` or `fn`, whose value only the database knows. */
export function isSql(value: unknown): boolean {
  return typeof value === 'object' && value !== null && ('val' in value || 'fn' in value) && !isPlainObject(value);
}

/** Whether a key has no value. `0` is a value. */
export function isEmptyKey(value: unknown): boolean {
  return value === null || value === undefined || value === '' || isSql(value);
}
