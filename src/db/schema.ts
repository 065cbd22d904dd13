import { MemberMetadata } from '../core/metadata';

/** The JavaScript type of each column type. */
export interface ColumnValues {
  int: number;
  float: number;
  string: string;
  bool: boolean;
  datetime: Date;
  json: unknown;
  bigint: string;
  decimal: string;
  date: string;
  uuid: string;
  blob: Buffer;
}

/** The type of a column. A `?` says that it may be null. */
export type ColumnType = `${keyof ColumnValues}${'' | '?'}`;

/** How a field is stored. */
export interface ColumnOptions {
  /** The column's name, when it is not the field's. */
  name?: string | undefined;
  /** By default that of the field's initial value. A key with neither is an auto-increment `int`. */
  type?: ColumnType;
  /** Whether this column is the table's key, or a part of it. */
  primaryKey?: boolean | undefined;
  /** The digits after the point of a `decimal`; 2 by default. */
  scale?: number | undefined;
}

/** Columns by field, for `static schema` and `DbRecord.define`. */
export type Schema = Readonly<Record<string, ColumnType | ColumnOptions>>;

type ValueOf<Type> = Type extends `${infer Name extends keyof ColumnValues}?`
  ? ColumnValues[Name] | null
  : Type extends keyof ColumnValues
    ? ColumnValues[Type]
    : Type extends { type: infer Inner }
      ? ValueOf<Inner>
      : unknown;

/** The fields that a schema gives a record. */
export type SchemaFields<S extends Schema> = { -readonly [Field in keyof S]: ValueOf<S[Field]> };

/** A field decorator for both of TypeScript's decorator modes. */
export interface ColumnDecorator {
  (target: object, key: string | symbol): void;
  (value: undefined, context: ClassFieldDecoratorContext): void;
}

export const decoratedColumns = new MemberMetadata<ColumnOptions>();

/** Stores a field of a `DbRecord` in a column. */
export function Column(options: ColumnOptions = {}): ColumnDecorator {
  return (target: unknown, member: string | symbol | ClassFieldDecoratorContext) =>
    decoratedColumns.record(target, member, options);
}

/** Names the table of a `DbRecord`. */
export function Table(options: { name: string }): (type: { tableName?: string }, context?: unknown) => void {
  return (type) => {
    type.tableName = options.name;
  };
}
