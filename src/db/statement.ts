import type { Model, Sequelize } from 'sequelize';
import { QueryQueue, type Query } from './query-queue';
import { orm } from './sequelize';

const hooked = new WeakSet<Sequelize>();

interface Marks {
  pikoStatement?: Statement;
  pikoRaw?: boolean;
  instance?: Model;
}

/** The layer's one hook on a connection. It acts only on marked queries, and in transactions that the layer writes in. */
export function hookInto(db: Sequelize): void {
  if (hooked.has(db)) return;
  hooked.add(db);
  db.addHook('beforeQuery', (options: object, query: unknown) => {
    const { pikoStatement, pikoRaw, instance } = options as Marks;
    pikoStatement?.watch(query as Query, instance);
    if (pikoRaw) skipColumnTypes(query as Query);
    QueryQueue.add(query as Query);
  });
}

/** What Sequelize uses of a sqlite3 connection to run a SELECT. */
interface SqliteConnection {
  uuid?: string | undefined;
  serialize(task: () => void): void;
  all(...args: unknown[]): void;
  /** Calls back once all earlier statements have ended. Another driver may lack it. */
  wait?(callback: () => void): void;
}

/**
 * Skips the PRAGMA by which Sequelize asks SQLite for a table's types. Without it Sequelize would send the SELECT inside
 * `serialize()`, where reads run one at a time. So the read waits for earlier statements as the PRAGMA did, and then
 * runs beside other reads.
 */
function skipColumnTypes(query: Query): void {
  query.options.tableNames = [];
  const connection = query.connection as SqliteConnection;
  if (!connection.wait) return;
  query.connection = {
    uuid: connection.uuid,
    serialize: (task) => task(),
    // The microtask lets all waiting reads be released before the first one starts.
    all: (...args) => connection.wait!(() => queueMicrotask(() => connection.all(...args))),
  } satisfies SqliteConnection;
}

/** Options for plain rows. On SQLite, Sequelize would first ask for the table's types, and then not use them. */
export function rawOptions(db: Sequelize): { raw: true } & Marks {
  if (db.getDialect() !== 'sqlite') return { raw: true };
  hookInto(db);
  return { raw: true, pikoRaw: true };
}

/** What became of the statement behind an instance's `save()` or `destroy()`, neither of which tells. */
export class Statement {
  /** How many rows it has changed, once it has run. */
  rows: number | undefined;
  /** Its own failure, as against a hook's. */
  error: unknown;
  #instance: Model | undefined;

  /** Watches the first statement on `instance` whose options have this object as `pikoStatement`. */
  expect(instance: Model): void {
    this.#instance = instance;
    hookInto(instance.sequelize);
  }

  watch(query: Query, subject: Model | undefined): void {
    if (subject !== this.#instance || this.rows !== undefined) return;
    const run = query.run.bind(query);
    if (query.options.type === orm.QueryTypes.DELETE) query.options.type = orm.QueryTypes.BULKDELETE;
    query.run = (...args) =>
      run(...args).then(
        (result) => ((this.rows = Number(Array.isArray(result) ? result[1] : result)), result),
        (error: Error) => Promise.reject((this.error = error)),
      );
  }
}
