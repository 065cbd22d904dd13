import type { Attributes, Model as SequelizeModel, ModelStatic } from 'sequelize';
import { withEvents } from '../core/events';
import { Model } from '../model/model';
import { SOURCE } from './mapping';
import type { Schema } from './schema';

/**
 * A model's attributes as fields. An untyped model has `any` for them, which would leave the whole record unchecked.
 */
export type ModelFields<M extends SequelizeModel> =
  unknown extends Attributes<M>
    ? {
        [Name in Exclude<keyof M, keyof SequelizeModel> as M[Name] extends CallableFunction ? never : Name]: M[Name];
      } & Record<string, unknown>
    : Attributes<M>;

/** The static members through which a `DbRecord` class describes its table. */
export class RecordDeclaration extends withEvents(Model) {
  /** A whole number, up to 2^53. */
  static readonly TYPE_INT = 'int' as const;
  /** A floating-point number. */
  static readonly TYPE_FLOAT = 'float' as const;
  /** Text. */
  static readonly TYPE_STRING = 'string' as const;
  /** True or false. */
  static readonly TYPE_BOOL = 'bool' as const;
  /** A `Date`. */
  static readonly TYPE_DATETIME = 'datetime' as const;
  /** Any JSON value. */
  static readonly TYPE_JSON = 'json' as const;
  /** A whole number of 64 bits, as a string. */
  static readonly TYPE_BIGINT = 'bigint' as const;
  /** An exact number, as a string. */
  static readonly TYPE_DECIMAL = 'decimal' as const;

  /** `@Table` for plain JavaScript. */
  declare static tableName?: string;
  /** `@Column` for plain JavaScript. Assigning to one of these fields casts the value. */
  declare static schema?: Schema;
  /** The field that is the key, or the fields; `id` by default. */
  declare static primaryKey?: string | readonly string[];
  /** @internal */
  declare static [SOURCE]?: ModelStatic<SequelizeModel>;
}
