import type { Sequelize } from 'sequelize';
import { PikoError } from '../../core/errors';
import { digestOf, snapshotOf } from './snapshot';
import type { ComparedDatabase } from './types';
import { isIgnored } from './values';

type Row = Record<string, unknown>;
/** The rows of each table, by primary key. */
export type Tables = Record<string, Record<string, Row>>;

interface Table {
  readonly tableName: string;
  readonly schema?: string;
}

/** The most rows in all tables together. They are all read before and after each send. */
const MAX_ROWS = 10_000;
// A replica may not have the last write yet.
const QUIETLY = { logging: false, useMaster: true, raw: true } as const;
// Sequelize lists only the tables of the schema `public`.
const POSTGRES_TABLES = `SELECT schemaname AS schema, tablename AS "tableName" FROM pg_catalog.pg_tables
  WHERE schemaname !~ '^(pg_|information_schema$)' AND tablename <> 'spatial_ref_sys'
    AND has_schema_privilege(schemaname, 'USAGE')`;

/** Reads every table of a database, whether or not it has a model. */
export class DatabaseReader {
  readonly #db: Sequelize;
  readonly #primaryKeys = new Map<string, string[]>();

  constructor(
    db: ComparedDatabase,
    private readonly ignore: readonly string[],
  ) {
    this.#db = db as Sequelize;
  }

  async read(): Promise<Tables> {
    const tables: [string, Record<string, Row>][] = [];
    let left = MAX_ROWS;
    for (const table of await this.#tables()) {
      const name = table.schema && table.schema !== 'public' ? `${table.schema}.${table.tableName}` : table.tableName;
      if (isIgnored(`db.${name}`, this.ignore)) continue;
      const options = { ...QUIETLY, limit: left + 1 };
      const rows = await this.#db.getQueryInterface().select(null, targetOf(table), options);
      if ((left -= rows.length) < 0) throw tooLarge(name);
      if (!this.#primaryKeys.has(name)) this.#primaryKeys.set(name, await this.#primaryKeyOf(table));
      tables.push([name, byKey(snapshotOf(rows) as Row[], this.#primaryKeys.get(name)!)]);
    }
    return Object.fromEntries(tables);
  }

  async #tables(): Promise<Table[]> {
    if (this.#db.getDialect() === 'postgres') return this.#select<Table>(POSTGRES_TABLES);
    const tables: (string | Table)[] = await this.#db.getQueryInterface().showAllTables(QUIETLY);
    return tables.map((table) => ({ tableName: typeof table === 'string' ? table : table.tableName }));
  }

  async #primaryKeyOf(table: Table): Promise<string[]> {
    // On SQLite, describeTable() fails for a table that has an index on an expression.
    if (this.#db.getDialect() === 'sqlite') {
      const sql = `SELECT name FROM pragma_table_info(${this.#db.escape(table.tableName)}) WHERE pk > 0 ORDER BY pk`;
      return (await this.#select<{ name: string }>(sql)).map(({ name }) => name);
    }
    const columns = await this.#db.getQueryInterface().describeTable(targetOf(table), { ...QUIETLY });
    return Object.keys(columns).filter((name) => columns[name]!.primaryKey);
  }

  async #select<T>(sql: string): Promise<T[]> {
    return (await this.#db.query(sql, { ...QUIETLY, type: 'SELECT' })) as T[];
  }
}

function targetOf({ tableName, schema }: Table): string | { tableName: string; schema: string; delimiter: string } {
  return schema ? { tableName, schema, delimiter: '.' } : tableName;
}

/** A row without a primary key is known by a hash of its values, and by a number if it has duplicates. */
function byKey(rows: Row[], primaryKey: string[]): Record<string, Row> {
  const counts = new Map<string, number>();
  return Object.fromEntries(
    rows.map((row) => {
      const key = primaryKey.length > 0 ? primaryKey.map((name) => row[name]).join(',') : digestOf(JSON.stringify(row));
      const count = (counts.get(key) ?? 0) + 1;
      counts.set(key, count);
      // A dot separates the parts of a `where`.
      return [key.replaceAll('.', '%2E') + (count > 1 ? `#${count}` : ''), row];
    }),
  );
}

function tooLarge(table: string): PikoError {
  return new PikoError(
    'E_INVALID_OPTION',
    `"db" is too large to compare after each send: the limit is ${MAX_ROWS.toLocaleString('en')} rows in all, and the ` +
      `table "${table}" exceeds it. Use a smaller test database, or put 'db.${table}' in "ignore".`,
  );
}
