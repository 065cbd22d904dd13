import type { QueryOptions, Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { QueryQueue } from './query-queue';
import { orm } from './sequelize';
import { hookInto } from './statement';
import { ambientTransaction, currentUnit, rememberCallbacks, transactionEnded, Unit, unlessLost } from './unit';

type Task<T> = (transaction: Transaction) => T | Promise<T>;
/** `null` keeps Sequelize from taking a transaction from CLS. */
export type Joined = Transaction | null | undefined;

const sqliteQueues = new WeakMap<Sequelize, Unit>();
const nesting = new WeakSet<Sequelize>();
let savepointCount = 0;

/** SQLite has one writer at a time, and those that wait inside it use up Node's threads. They wait here instead. */
function outermost(db: Sequelize): Unit | undefined {
  if (db.getDialect() !== 'sqlite') return undefined;
  if (!sqliteQueues.has(db)) sqliteQueues.set(db, new Unit('queue'));
  return sqliteQueues.get(db);
}

/** The unit that a write joins. A model's hook may leave work behind, which then belongs to what is around it. */
function unitForWrite(db: Sequelize): Unit | undefined {
  let unit = currentUnit(db);
  while (unit?.kind === 'statement' ? unit.state !== 'open' : unit?.kind === 'hosts' && unit.state === 'ended')
    unit = unit!.outer;
  if (unit && unit.state !== 'open') throw transactionEnded();
  return unit ?? outermost(db);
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
  const outer = unitForWrite(db);
  nestHostTransactions(db);
  if (outer?.transaction) return outer.inTurn(() => savepoint(db, new Unit('ours', outer.transaction, outer), task));
  // The callbacks run once the next writer has its turn, since they may write too.
  const afterCommit: (() => unknown)[] = [];
  const start = (): Promise<T> => begin(db, task, options, afterCommit);
  const result = await (outer ? outer.inTurn(start) : start());
  for (const callback of afterCommit) await callback();
  return result;
}

async function begin<T>(db: Sequelize, task: Task<T>, options: object, afterCommit: (() => unknown)[]): Promise<T> {
  let unit: Unit | undefined;
  // IMMEDIATE is SQLite's: a transaction that reads first could otherwise never get the write lock.
  const settings = { ...options, type: orm.Transaction.TYPES.IMMEDIATE, transaction: null };
  try {
    return await db.transaction(settings, async (started) => {
      rememberCallbacks(db, started, (callback) => afterCommit.push(callback));
      queueOf(db, started);
      return (unit = new Unit('ours', started)).run(db, () => task(started));
    });
  } catch (error) {
    unit?.rewind();
    throw error;
  }
}

function queueOf(db: Sequelize, transaction: Transaction): QueryQueue {
  hookInto(db);
  return QueryQueue.for(transaction);
}

/** Sequelize's own savepoints reuse their names at each depth, and are never released. */
async function savepoint<T>(db: Sequelize, unit: Unit, task: Task<T>): Promise<T> {
  const transaction = unit.transaction!;
  const queue = queueOf(db, transaction);
  const name = `piko_${++savepointCount}`;
  const command = (verb: string, pikoOnSuccess?: () => void): Promise<unknown> =>
    db.query(`${verb} ${name}`, { transaction, pikoOnSuccess } as QueryOptions);
  await command('SAVEPOINT', () => queue.savepointBegan(unit));
  try {
    const result = await unit.run(db, () => task(transaction));
    await command('RELEASE SAVEPOINT', () => queue.savepointEnded(unit, false));
    return result;
  } catch (error) {
    await command('ROLLBACK TO SAVEPOINT', () => queue.savepointEnded(unit, true)).catch(() => {
      // With no savepoint to go back to, the database has given up the whole transaction.
      queue.fail('the database has given it up');
      unit.outer!.state = 'failed';
    });
    // A rollback leaves the savepoint open.
    await command('RELEASE SAVEPOINT').catch(() => undefined);
    unit.rewind();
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
    const unit = task && currentUnit(db);
    const parent = options?.transaction;
    const joins = parent === undefined ? '_cls' in orm.Sequelize : parent === unit?.transaction;
    return task && joins && unit?.isInOurs ? transaction(db, task) : separate(...args);
  };
  Object.assign(db, { transaction: joining });
}

/** Runs one record's write in the current transaction. `onRollback` takes what puts the record back. */
export function write<T>(
  db: Sequelize,
  task: (transaction: Joined, onRollback?: (step: () => void) => void) => Promise<T>,
): Promise<T> {
  const outer = unitForWrite(db);
  if (!outer) return task(none());
  const unit = new Unit('statement', outer.transaction, outer);
  const run = (): Promise<T> =>
    unit.transaction ? task(unit.transaction, (step) => unit.onRollback(step)) : task(none());
  if (unit.transaction) queueOf(db, unit.transaction);
  return unlessLost(outer, () => outer.inTurn(() => unit.run(db, run)));
}

/** Runs a query in the transaction that is `given`, else in the current one if it is still open. */
export function read<T>(db: Sequelize, given: Joined, task: (transaction: Joined) => Promise<T>): Promise<T> {
  if (given !== undefined) return task(given);
  let unit = currentUnit(db);
  while (unit && (unit.state !== 'open' || unit.doomed)) unit = unit.outer;
  if (unit?.transaction) return unlessLost(unit, () => task(unit.transaction));
  // A database in memory has a single connection, where a read would see another request's transaction.
  const { storage, host } = (db as unknown as { options: { storage?: string; host?: string } }).options;
  const queue = (storage ?? host ?? ':memory:') === ':memory:' ? (unit ?? outermost(db)) : undefined;
  const run = (): Promise<T> => task(none());
  return queue ? queue.inTurn(() => new Unit('statement', undefined, queue).run(db, run)) : run();
}

/** CLS may hold a transaction of another connection. */
function none(): Joined {
  return ambientTransaction() ? null : undefined;
}
