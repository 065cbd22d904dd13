import type { Transaction } from 'sequelize';
import { UNFIT } from '../model/cast';
import { castValue, checkDigits, expectation, fingerprint, readValue, type ColumnInfo } from './column';
import { invalidValue, PersistenceException, rowGone } from './errors';
import { isEmptyKey, type Row } from './row';
import { orm } from './sequelize';
import { insertRow, selectRow, updateRow } from './statements';
import type { TableGateway } from './table';
import type { Write } from './transaction';

type Values = Record<string, unknown>;

/** The row of a record that the layer defines. It goes around Sequelize's instances, which are slow to make. */
export class PlainRow implements Row {
  /** The values of `schema` columns. Decorated ones are the record's own fields. */
  readonly #values: Values = {};
  /** A fingerprint for each column as it is in the table. */
  #saved: unknown[] | undefined;
  #key: unknown;
  #touched: Set<string> | undefined;

  constructor(
    readonly table: TableGateway,
    private readonly record: object,
  ) {}

  get stored(): boolean {
    return this.#saved !== undefined;
  }

  get({ field }: ColumnInfo): unknown {
    return this.#holder(field)[field];
  }

  set({ field }: ColumnInfo, value: unknown): void {
    this.#holder(field)[field] = value;
  }

  touch(field: string): void {
    (this.#touched ??= new Set()).add(field);
  }

  /** Takes a driver's values, by field. */
  fill(raw: Values, jsonIsText: boolean): void {
    const { columns, key } = this.table.mapping;
    this.#saved = columns.map((column) => {
      const value = readValue(column, raw[column.field], jsonIsText);
      this.set(column, value);
      return fingerprint(column, value);
    });
    this.#key = this.get(key);
    this.#touched = undefined;
  }

  async adopt(transaction: Transaction | undefined): Promise<boolean> {
    const { mapping, sample } = this.table;
    const raw = await this.table.query(transaction, (joined) =>
      selectRow(this.table, this.#checked(mapping.key), mapping.columns, joined),
    );
    if (!raw) return false;
    const given = mapping.columns
      .map((column) => ({ column, value: this.get(column) }))
      .filter(({ column, value }) => {
        const changed = fingerprint(column, value) !== fingerprint(column, Reflect.get(sample, column.field));
        return column !== mapping.key && value !== undefined && (changed || this.#touched?.has(column.field));
      });
    this.fill(raw, true);
    for (const { column, value } of given) this.set(column, value);
    return true;
  }

  async insert(write: Write): Promise<void> {
    const { transaction } = write;
    const { mapping, db } = this.table;
    const { columns, key } = mapping;
    const generated = isEmptyKey(this.get(key));
    const counted = key.type === 'int' || key.type === 'bigint';
    // Only PostgreSQL reports a key that comes from a column's default.
    if (generated && !counted && db.getDialect() !== 'postgres') {
      throw invalidValue(mapping.owner, key.field, 'given, since only whole-number keys are generated');
    }
    const omitted = columns.filter((column) => (column === key ? generated : this.get(column) === undefined));
    const values = this.#valuesOf(columns.filter((column) => !omitted.includes(column)));
    const saved = columns.map((column) => fingerprint(column, values[column.field]));

    const row = { [key.field]: counted ? null : orm.literal('DEFAULT'), ...values };
    const reported = await insertRow(this.table, row, transaction);
    const keyValue = generated ? readValue(key, reported, false) : values[key.field];
    const defaults = omitted.filter((column) => column !== key);
    const raw = defaults.length > 0 ? await selectRow(this.table, keyValue, defaults, transaction) : undefined;

    this.#rememberFor(write, omitted);
    for (const column of omitted) {
      const value = column === key ? keyValue : readValue(column, raw?.[column.field], true);
      this.set(column, value);
      saved[columns.indexOf(column)] = fingerprint(column, value);
    }
    this.#saved = saved;
    this.#key = keyValue;
  }

  async update(write: Write): Promise<void> {
    const { columns, key, owner } = this.table.mapping;
    const before = this.#saved!;
    const changed = columns.filter(
      (column, index) => this.get(column) !== undefined && fingerprint(column, this.get(column)) !== before[index],
    );
    const values = this.#valuesOf(changed);
    const saved = columns.map((column, index) =>
      column.field in values ? fingerprint(column, values[column.field]) : before[index],
    );
    const count = changed.length > 0 ? await updateRow(this.table, this.#storedKey(), values, write.transaction) : 0;
    // MySQL counts only the rows whose values have changed.
    if (count === 0 && !(await selectRow(this.table, this.#storedKey(), [key], write.transaction)))
      throw rowGone(owner);
    this.#rememberFor(write, []);
    this.#saved = saved;
    this.#key = values[key.field] ?? this.#key;
  }

  async delete(write: Write): Promise<void> {
    const { key, owner } = this.table.mapping;
    const where = { [key.field]: this.stored ? this.#storedKey() : this.#checked(key) };
    if ((await this.table.model.destroy({ where, transaction: write.transaction })) === 0) throw rowGone(owner);
    this.#rememberFor(write, []);
    this.#saved = undefined;
  }

  #holder(field: string): Values {
    return Object.hasOwn(this.record, field) || !(field in this.record) ? (this.record as Values) : this.#values;
  }

  #storedKey(): unknown {
    if (!isEmptyKey(this.#key)) return this.#key;
    throw new PersistenceException('E_NO_KEY', `this ${this.table.mapping.owner} was loaded without its key.`);
  }

  /** Casts every value before any is written, and leaves the record holding what the table will. */
  #valuesOf(columns: readonly ColumnInfo[]): Values {
    const values: Values = {};
    for (const column of columns) values[column.field] = this.#checked(column);
    for (const column of columns) this.set(column, values[column.field]);
    return values;
  }

  #checked(column: ColumnInfo): unknown {
    const { mapping, db } = this.table;
    const given = this.get(column);
    const value = given === null ? null : castValue(column, given);
    if (value === UNFIT) throw invalidValue(mapping.owner, column.field, expectation(column));
    checkDigits(mapping.owner, column, value, db.getDialect());
    return value;
  }

  #rememberFor(write: Write, columns: readonly ColumnInfo[]): void {
    if (!write.transaction) return;
    const [saved, key, values] = [this.#saved, this.#key, columns.map((column) => this.get(column))];
    write.onRollback(() => {
      [this.#saved, this.#key] = [saved, key];
      columns.forEach((column, index) => this.set(column, values[index]));
    });
  }
}
