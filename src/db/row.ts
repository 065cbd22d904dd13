import type { ColumnInfo } from './column';
import type { TableGateway } from './table';
import type { Write } from './transaction';

/** The way to a record's row, for the code that loads and fills records. */
export const ROW = Symbol('piko.row');

/** Where a record's values live, and how they get to the table. */
export interface Row {
  readonly table: TableGateway;
  /** Whether the record stands for a row that it has loaded or saved. */
  readonly stored: boolean;
  get(column: ColumnInfo): unknown;
  /** `value` has already been cast. */
  set(column: ColumnInfo, value: unknown): void;
  /** Notes that a field was given a value, even if that equals its initial one. */
  touch(field: string): void;
  /** Takes over the row that the record's key names, if there is one, and keeps the values that it was given. */
  adopt(transaction: Write['transaction']): Promise<boolean>;
  insert(write: Write): Promise<void>;
  update(write: Write): Promise<void>;
  delete(write: Write): Promise<void>;
}

/** `0` is a key like any other. */
export function isEmptyKey(value: unknown): boolean {
  return value === null || value === undefined || value === '';
}
