import type { FindOptions } from 'sequelize';
import type { Class } from '../core/types';
import { keyValues } from './conditions';
import { RecordDeclaration } from './declaration';
import * as finders from './finders';
import type { ConnectionOption, RecordCountOptions, RecordFindOptions } from './finders';
import { find, hydrate } from './loading';
import { deleteRows, type WriteOptions } from './persistence';
import type { DbRecord } from './record';
import { withTransaction } from './transaction-scope';

/** The static members through which a `DbRecord` class reaches the rows of its table. */
export class RecordQueries extends RecordDeclaration {
  /** The record with this key, or null. A key of several columns is an object. Safe to hand a request's value. */
  static async findByPk<R extends DbRecord>(
    this: Class<R>,
    id: unknown,
    options: RecordFindOptions = {},
  ): Promise<R | null> {
    const table = finders.tableFor(this, options.db);
    return finders.findOne(table, keyValues(table, id), options) as Promise<R | null>;
  }

  /** A record whose fields equal `values`, or null. `undefined`, `null`, a list or an object matches nothing. */
  static async findOne<R extends DbRecord>(
    this: Class<R>,
    values: Record<string, unknown>,
    options: RecordFindOptions = {},
  ): Promise<R | null> {
    return finders.findOne(finders.tableFor(this, options.db), values, options) as Promise<R | null>;
  }

  /** The records that Sequelize's find options select. Do not put a request's values in `where` unchecked. */
  static async findAll<R extends DbRecord>(this: Class<R>, options: RecordFindOptions = {}): Promise<R[]> {
    return find(finders.tableFor(this, options.db), options as FindOptions) as Promise<R[]>;
  }

  /** How many records the options select. */
  static async count(this: Class<DbRecord>, options: RecordCountOptions = {}): Promise<number> {
    return finders.count(finders.tableFor(this, options.db), options);
  }

  /** How many records the options select for each value of a field, in one query. A value with none is absent. */
  static async countBy<R extends DbRecord, Field extends keyof R & string>(
    this: Class<R>,
    field: Field,
    options: RecordCountOptions = {},
  ): Promise<Map<R[Field], number>> {
    return finders.countBy(finders.tableFor(this, options.db), field, options) as Promise<Map<R[Field], number>>;
  }

  /** Deletes the rows whose fields equal `values`, as `findOne` reads them, and counts them. No record's hook runs. */
  static async deleteAll(
    this: Class<DbRecord>,
    values: Record<string, unknown>,
    options: ConnectionOption & WriteOptions = {},
  ): Promise<number> {
    const table = finders.tableFor(this, options.db);
    return withTransaction(table.db, options.transaction, () => deleteRows(table, values));
  }

  /** Records from the rows of a query of your own. */
  static hydrate<R extends DbRecord>(this: Class<R>, rows: readonly object[], options: ConnectionOption = {}): R[] {
    return hydrate(finders.tableFor(this, options.db), rows) as R[];
  }
}
