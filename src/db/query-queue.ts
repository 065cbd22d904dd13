// Every query of a transaction that the layer writes in passes through here, whether a record or the host sends it.
import type { QueryOptions, Sequelize, Transaction } from 'sequelize';
import { HostSavepoints, isHostRollback, writerFor } from './host-savepoints';
import { orm } from './sequelize';
import {
  currentTransactionScope,
  transactionEnded,
  type InternalTransaction,
  type TransactionScope,
} from './transaction-scope';

/** Sequelize's object for one query, as a `beforeQuery` hook gets it. */
export interface Query {
  connection: unknown;
  options: QueryOptions & {
    tableNames?: string[];
    attributes?: unknown;
    lock?: unknown;
    /** Runs when the query has succeeded, before the next one starts. */
    pikoOnSuccess?: () => void;
    /** Marks a query that checks a write, and is not worth a savepoint. */
    pikoCheck?: boolean;
  };
  run(sql: string, parameters?: unknown): Promise<unknown>;
}

const SAVEPOINT_COMMAND = /^(SAVEPOINT|RELEASE|ROLLBACK)\b/i;

const LOST_WRITE =
  'a savepoint or nested transaction() has failed, and has undone a query that ran beside it. Await one, then the other';

const queues = new WeakMap<Transaction, QueryQueue>();

/**
 * Runs a transaction's queries one at a time, as its connection would. It therefore knows which writes a rollback
 * has undone, and fails the commit if one of them was reported as done.
 */
export class QueryQueue {
  /** Why the transaction must not commit. */
  #failure: string | undefined;
  /** PostgreSQL has refused a query. It now answers COMMIT with a rollback, and no error. */
  #isAborted = false;
  #hasWritten = false;
  /** The layer's open savepoints, and whether code inside and outside each has written since it began. */
  readonly #savepoints = new Map<TransactionScope, { inside: boolean; outside: boolean }>();
  readonly #hostSavepoints = new HostSavepoints();
  #last: Promise<unknown> = Promise.resolve();
  readonly #db: Sequelize;

  private constructor(private readonly root: InternalTransaction) {
    this.#db = root.sequelize;
    const commit = root.commit.bind(root);
    root.commit = async () => {
      for (let awaited; awaited !== this.#last;) await (awaited = this.#last);
      if (this.#isAborted && this.#hasWritten) this.fail('a query has failed, and PostgreSQL has aborted it');
      if (!this.#failure || root.finished) return commit();
      await root.rollback();
      throw this.#error();
    };
  }

  /** The queue of a transaction, which starts with the first call. */
  static for(transaction: Transaction): QueryQueue {
    const root = rootOf(transaction);
    if (!queues.has(root)) queues.set(root, new QueryQueue(root));
    return queues.get(root)!;
  }

  /** Makes a query wait for its turn, if its transaction has a queue. */
  static add(query: Query): void {
    const { transaction } = query.options;
    const queue = transaction && queues.get(rootOf(transaction));
    // The final ROLLBACK cannot wait: after a deadlock, Sequelize sends it from inside the query that has lost.
    if (!queue || queue.root.finished) return;
    const run = query.run.bind(query);
    const sender = { scope: currentTransactionScope(queue.#db), writer: writerFor(transaction) };
    query.run = (sql, parameters) => {
      // Some queries call `run` again for details, such as MySQL's warnings. That is part of the same turn.
      query.run = run;
      const result = queue.#last.then(() => queue.#run(query, sql, sender, () => run(sql, parameters)));
      queue.#last = result.catch(() => undefined);
      return result;
    };
  }

  fail(reason: string): void {
    this.#failure ??= reason;
  }

  savepointBegan(scope: TransactionScope): void {
    this.#savepoints.set(scope, { inside: false, outside: false });
  }

  hasWrittenIn(savepoint: TransactionScope): boolean {
    return this.#savepoints.get(savepoint)?.inside === true;
  }

  savepointEnded(scope: TransactionScope, isRolledBack: boolean): void {
    if (isRolledBack && this.#savepoints.get(scope)?.outside) this.fail(LOST_WRITE);
    this.#savepoints.delete(scope);
  }

  #error(): Error {
    return transactionEnded(`this transaction is rolled back: ${this.#failure}.`);
  }

  /** Sends a query and records its effect. `scope` and `writer` say which code has asked for it. */
  async #run(
    query: Query,
    sql: string,
    { scope, writer }: { scope: TransactionScope | undefined; writer: Transaction },
    run: () => Promise<unknown>,
  ): Promise<unknown> {
    const { options } = query;
    const isCommand = SAVEPOINT_COMMAND.test(sql);
    const mayWrite = !isCommand && !isRead(query);
    const isOwn = scope?.transaction !== undefined && rootOf(scope.transaction) === this.root;
    if (mayWrite && this.#failure) throw this.#error();
    if (mayWrite && isOwn && scope.isInFailedTask) throw transactionEnded();
    const isForRecord = isOwn && scope.kind === 'statement' && !isCommand && !options.pikoCheck;
    const sent = isForRecord && this.#isPostgres ? this.#sendInSavepoint(query, run) : this.#send(run);
    // If the savepoint is gone, the writes of its failed task would be committed.
    if (isHostRollback(sql)) sent.catch(() => this.fail('a savepoint could not be rolled back'));
    const result = await sent;
    if (mayWrite) this.#recordWrite(scope, writer);
    if (isCommand && this.#hostSavepoints.recordCommand(sql, options.transaction!)) this.fail(LOST_WRITE);
    options.pikoOnSuccess?.();
    return result;
  }

  #recordWrite(scope: TransactionScope | undefined, writer: Transaction): void {
    this.#hasWritten = true;
    this.#hostSavepoints.recordWrite(writer);
    for (const [savepoint, writes] of this.#savepoints)
      writes[scope?.isInside(savepoint) ? 'inside' : 'outside'] = true;
  }

  get #isPostgres(): boolean {
    return this.#db.getDialect() === 'postgres';
  }

  async #send(run: () => Promise<unknown>): Promise<unknown> {
    // The connection is back in the pool, where the query would commit by itself.
    if (this.root.finished) throw transactionEnded();
    try {
      const result = await run();
      this.#isAborted = false;
      return result;
    } catch (error) {
      // Only an error from the server has a severity.
      if (this.#isPostgres && (error as { parent?: { severity?: string } }).parent?.severity) this.#isAborted = true;
      throw error;
    }
  }

  /** Lets PostgreSQL carry on after a failure, as the other databases do. The savepoint holds this query alone. */
  async #sendInSavepoint(query: Query, run: () => Promise<unknown>): Promise<unknown> {
    const Command = query.constructor as new (connection: unknown, db: Sequelize, options: QueryOptions) => Query;
    const options = { type: orm.QueryTypes.RAW, logging: query.options.logging };
    // `db.query()` would run the host's hooks. One that sends a query would wait for this turn forever.
    const command = (sql: string): Promise<unknown> =>
      this.#send(() => new Command(query.connection, this.#db, options).run(sql));
    await command('SAVEPOINT piko_query');
    try {
      const result = await this.#send(run);
      await command('RELEASE SAVEPOINT piko_query');
      return result;
    } catch (error) {
      await command('ROLLBACK TO SAVEPOINT piko_query; RELEASE SAVEPOINT piko_query').catch(() =>
        this.fail('the database has given it up'),
      );
      throw error;
    }
  }
}

/** Sequelize's own savepoints are transactions with a parent. */
function rootOf(transaction: Transaction): InternalTransaction {
  const { parent } = transaction as InternalTransaction;
  return parent ? rootOf(parent) : (transaction as InternalTransaction);
}

/** Whether a query surely leaves nothing to undo. Raw SQL may write whatever its type, and a rollback frees a lock. */
function isRead({ options: { type, attributes, lock } }: Query): boolean {
  const { SELECT, DESCRIBE, SHOWINDEXES } = orm.QueryTypes;
  return type === SELECT ? attributes !== undefined && !lock : type === DESCRIBE || type === SHOWINDEXES;
}
