import type { QueryOptions, Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { runInHostSavepoint } from './host-savepoints';
import { QueryQueue } from './query-queue';
import { orm } from './sequelize';
import { hookInto } from './statement';
import type { TableGateway } from './table';
import {
  clsTransaction,
  currentTransactionScope,
  interceptAfterCommit,
  transactionEnded,
  TransactionScope,
  detectRollback,
} from './transaction-scope';

type Task<T> = (transaction: Transaction) => T | Promise<T>;
/** Sequelize's `transaction` option. `null` keeps it from taking a transaction from CLS. */
export type TransactionOption = Transaction | null | undefined;

const WRITE_HOOKS = [
  'beforeValidate',
  'afterValidate',
  'beforeCreate',
  'afterCreate',
  'beforeUpdate',
  'afterUpdate',
  'beforeDestroy',
  'afterDestroy',
  'beforeBulkDestroy',
  'afterBulkDestroy',
] as const;

const sqliteQueues = new WeakMap<Sequelize, TransactionScope>();
const nesting = new WeakSet<Sequelize>();
let savepointCount = 0;

/**
 * Returns the queue for SQLite's writers. It allows one at a time, and those that wait inside it use up Node's threads.
 */
function sqliteQueueOf(db: Sequelize): TransactionScope | undefined {
  if (db.getDialect() !== 'sqlite') return undefined;
  if (!sqliteQueues.has(db)) sqliteQueues.set(db, new TransactionScope('queue'));
  return sqliteQueues.get(db);
}

/** Returns the scope that a write joins. Work that a model's hook leaves running joins the scope around that hook. */
function scopeForWrite(db: Sequelize): TransactionScope | undefined {
  let scope = currentTransactionScope(db);
  while (scope?.kind === 'statement' ? scope.state !== 'open' : scope?.kind === 'host' && scope.state === 'ended')
    scope = scope!.outer;
  if (scope && scope.state !== 'open') throw transactionEnded();
  return scope ?? sqliteQueueOf(db);
}

/**
 * Runs `task` in a transaction, which commits when it resolves and rolls back when it throws. Records used inside
 * join it by themselves; hand its argument to plain Sequelize calls. Inside another transaction it is a savepoint.
 *
 * @example await transaction(db, async () => { await order.save(); await stock.save(); });
 */
export async function transaction<T>(
  db: Sequelize,
  task: (transaction: Transaction) => T | Promise<T>,
  options: Pick<TransactionOptions, 'isolationLevel'> = {},
): Promise<T> {
  const outer = scopeForWrite(db);
  if (outer?.transaction)
    return outer.enqueue(() => savepoint(db, new TransactionScope('layer', outer.transaction, outer), task));
  // The callbacks run once the next writer has its turn, since they may write too.
  const afterCommit: (() => unknown)[] = [];
  const start = (): Promise<T> => begin(db, task, options, afterCommit);
  const result = await (outer ? outer.enqueue(start) : start());
  for (const callback of afterCommit) await callback();
  return result;
}

async function begin<T>(db: Sequelize, task: Task<T>, options: object, afterCommit: (() => unknown)[]): Promise<T> {
  let scope: TransactionScope | undefined;
  // IMMEDIATE is SQLite's: a transaction that reads first could otherwise never get the write lock.
  const settings = { ...options, type: orm.Transaction.TYPES.IMMEDIATE, transaction: null };
  try {
    return await db.transaction(settings, async (started) => {
      interceptAfterCommit(db, started, (callback) => afterCommit.push(callback));
      queueOf(db, started);
      return (scope = new TransactionScope('layer', started)).run(db, () => task(started));
    });
  } catch (error) {
    scope?.undoInMemory();
    throw error;
  }
}

function queueOf(db: Sequelize, transaction: Transaction): QueryQueue {
  hookInto(db);
  nestHostTransactions(db);
  return QueryQueue.for(transaction);
}

/** Runs `task` in a savepoint. Sequelize's own are not used: they reuse their names, and are never released. */
async function savepoint<T>(db: Sequelize, scope: TransactionScope, task: Task<T>): Promise<T> {
  const transaction = scope.transaction!;
  const queue = queueOf(db, transaction);
  const name = `piko_${++savepointCount}`;
  const command = (verb: string, pikoOnSuccess?: () => void): Promise<unknown> =>
    db.query(`${verb} ${name}`, { transaction, pikoOnSuccess } as QueryOptions);
  await command('SAVEPOINT', () => queue.savepointBegan(scope));
  try {
    const result = await scope.run(db, () => task(transaction));
    await command('RELEASE SAVEPOINT', () => queue.savepointEnded(scope, false));
    return result;
  } catch (error) {
    // A record's write that has changed nothing needs no rollback, which could undo a query that ran beside it.
    if (scope.kind === 'statement' && !queue.hasWrittenIn(scope)) queue.savepointEnded(scope, false);
    else
      await command('ROLLBACK TO SAVEPOINT', () => queue.savepointEnded(scope, true)).catch(() => {
        // With no savepoint to go back to, the database has given up the whole transaction.
        queue.fail('the database has given it up');
        scope.outer!.state = 'failed';
      });
    // A rollback leaves the savepoint open.
    await command('RELEASE SAVEPOINT').catch(() => undefined);
    scope.undoInMemory();
    throw error;
  }
}

/**
 * Makes the host's `db.transaction(task)` a nested `transaction()` when it runs inside one. Under CLS it would commit
 * by itself, on another connection. Given the transaction, it would be a savepoint that can undo other writes unseen.
 */
function nestHostTransactions(db: Sequelize): void {
  if (nesting.has(db)) return;
  nesting.add(db);
  const separate = db.transaction.bind(db) as (...args: unknown[]) => unknown;
  const joining = (...args: [Task<unknown>] | [TransactionOptions?, Task<unknown>?]): unknown => {
    const [options, task] = typeof args[0] === 'function' ? [{}, args[0]] : [args[0], args[1]];
    const scope = task && currentTransactionScope(db);
    const parent = options?.transaction;
    const joins = parent === undefined ? '_cls' in orm.Sequelize : parent === scope?.transaction;
    if (task && joins && scope?.isInLayerTransaction) return transaction(db, task);
    if (!task || !parent) return separate(...args);
    return separate(options, (started: Transaction) => runInHostSavepoint(started, () => task(started)));
  };
  Object.assign(db, { transaction: joining });
}

/**
 * Runs one record's write in the current transaction. `onRollback` takes a function that restores the record.
 * Inside `transaction()` on PostgreSQL, a write whose model has hooks is undone as a whole if one of them throws.
 */
export function write<T>(
  table: TableGateway,
  task: (transaction: TransactionOption, onRollback?: (step: () => void) => void) => Promise<T>,
): Promise<T> {
  const { db } = table;
  const outer = scopeForWrite(db);
  if (!outer) return task(noTransaction());
  const scope = new TransactionScope('statement', outer.transaction, outer);
  const run = (): Promise<T> =>
    scope.transaction ? task(scope.transaction, (step) => scope.onRollback(step)) : task(noTransaction());
  if (scope.transaction) queueOf(db, scope.transaction);
  const isAtomic = outer.isInLayerTransaction && db.getDialect() === 'postgres' && table.hasHook(...WRITE_HOOKS);
  return detectRollback(outer, () => outer.enqueue(() => (isAtomic ? savepoint(db, scope, run) : scope.run(db, run))));
}

/** Runs a query in the transaction that is `given`, else in the current one if it is still open. */
export function read<T>(
  db: Sequelize,
  given: TransactionOption,
  task: (transaction: TransactionOption) => Promise<T>,
): Promise<T> {
  if (given !== undefined) return task(given);
  let scope = currentTransactionScope(db);
  while (scope && (scope.state !== 'open' || scope.hasFailed)) scope = scope.outer;
  if (scope?.transaction) return detectRollback(scope, () => task(scope.transaction));
  // A database in memory has a single connection, where a read would see another request's transaction.
  const { storage, host } = (db as unknown as { options: { storage?: string; host?: string } }).options;
  const queue = (storage ?? host ?? ':memory:') === ':memory:' ? (scope ?? sqliteQueueOf(db)) : undefined;
  const run = (): Promise<T> => task(noTransaction());
  return queue ? queue.enqueue(() => new TransactionScope('statement', undefined, queue).run(db, run)) : run();
}

/** The option for a query outside any transaction. It overrides CLS, which may hold one of another connection. */
function noTransaction(): TransactionOption {
  return clsTransaction() ? null : undefined;
}
