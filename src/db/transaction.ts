import type { Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { branchValue, withBranchValue } from '../core/scope';
import { PersistenceException } from './errors';
import { orm } from './sequelize';

/** A transaction, a savepoint in one, or a single write. What starts inside it takes turns. */
class Unit {
  state: 'open' | 'ended' | 'failed' = 'open';
  /** How to put records back as they were, should this be rolled back. */
  readonly undo: (() => void)[] = [];
  readonly depth: number;
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly transaction: Transaction | undefined,
    readonly parent?: Unit,
    readonly isWrite = false,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  get doomed(): boolean {
    return this.state === 'failed' || (this.parent?.doomed ?? false);
  }

  inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(() => (this.doomed ? refuseLateWrite() : task()));
    this.#last = result.catch(() => undefined);
    return result;
  }

  /** Runs `task` inside this unit, and waits for what it has started. */
  async run<T>(db: Sequelize, task: () => T | Promise<T>): Promise<T> {
    try {
      const result = await withBranchValue(db, this, task);
      if (this.state === 'failed')
        throw new PersistenceException('E_TRANSACTION_ENDED', 'the database has rolled this transaction back.');
      this.state = 'ended';
      return result;
    } catch (error) {
      this.state = 'failed';
      throw error;
    } finally {
      await this.#last;
    }
  }
}

const sqliteQueues = new WeakMap<Sequelize, Unit>();

/** SQLite has one writer at a time, and those that wait inside it use up Node's threads. They wait here instead. */
function outermost(db: Sequelize): Unit | undefined {
  if (db.getDialect() !== 'sqlite') return undefined;
  if (!sqliteQueues.has(db)) sqliteQueues.set(db, new Unit(undefined));
  return sqliteQueues.get(db);
}

/** The unit that a write joins. A model's hook may leave work behind, which then belongs to what is around it. */
function unitForWrite(db: Sequelize): Unit | undefined {
  let unit = branchValue<Unit>(db);
  while (unit?.isWrite && unit.state !== 'open') unit = unit.parent;
  if (unit && unit.state !== 'open') refuseLateWrite();
  return unit ?? outermost(db);
}

function refuseLateWrite(): never {
  throw new PersistenceException(
    'E_TRANSACTION_ENDED',
    'a write arrived after its transaction had ended. Await every write inside transaction().',
  );
}

/**
 * Runs `task` in a transaction, which commits when it resolves and rolls back when it throws. Records used inside
 * join it by themselves; hand its argument to plain Sequelize calls. A nested call is a savepoint.
 *
 * @example await transaction(db, async () => { await order.save(); await stock.save(); });
 */
export async function transaction<T>(
  db: Sequelize,
  task: (transaction: Transaction) => T | Promise<T>,
  options: Pick<TransactionOptions, 'isolationLevel'> = {},
): Promise<T> {
  const outer = unitForWrite(db);
  const start = (): Promise<T> =>
    outer?.transaction ? savepoint(db, new Unit(outer.transaction, outer), task) : begin(db, task, options);
  return outer ? outer.inTurn(start) : start();
}

async function begin<T>(
  db: Sequelize,
  task: (transaction: Transaction) => T | Promise<T>,
  options: TransactionOptions,
): Promise<T> {
  // IMMEDIATE is SQLite's: a transaction that reads first could otherwise never get the write lock.
  const started = await db.transaction({ ...options, type: orm.Transaction.TYPES.IMMEDIATE });
  const unit = new Unit(started);
  try {
    const result = await unit.run(db, () => task(started));
    // After an error that the task has caught, PostgreSQL would answer COMMIT with a silent rollback. This throws.
    if (db.getDialect() === 'postgres') await db.query('SELECT 1', { transaction: started });
    await started.commit();
    return result;
  } catch (error) {
    await started.rollback().catch(() => undefined);
    rewind(unit);
    throw error;
  }
}

/** Sequelize's own savepoints reuse their names at each depth, and are never released. */
async function savepoint<T>(db: Sequelize, unit: Unit, task: (transaction: Transaction) => T | Promise<T>): Promise<T> {
  const command = (verb: string): Promise<unknown> =>
    db.query(`${verb} piko_${unit.depth}`, { transaction: unit.transaction });
  await command('SAVEPOINT');
  try {
    const result = await unit.run(db, () => task(unit.transaction!));
    await command('RELEASE SAVEPOINT');
    unit.parent!.undo.push(...unit.undo);
    return result;
  } catch (error) {
    // With no savepoint to go back to, the database has given up the whole transaction.
    await command('ROLLBACK TO SAVEPOINT').catch(() => (unit.parent!.state = 'failed'));
    rewind(unit);
    throw error;
  }
}

function rewind({ undo }: Unit): void {
  for (const step of undo.reverse()) step();
}

export interface Write {
  readonly transaction: Transaction | undefined;
  onRollback(step: () => void): void;
}

/** Runs one record's write in the current transaction, or in the one that the caller has `given`. */
export async function write<T>(
  db: Sequelize,
  given: Transaction | undefined,
  task: (write: Write) => Promise<T>,
): Promise<T> {
  const current = branchValue<Unit>(db)?.transaction;
  const outer = given && given !== current ? undefined : unitForWrite(db);
  if (!outer) return task({ transaction: given, onRollback: () => undefined });
  const unit = new Unit(outer.transaction, outer, true);
  const run = (): Promise<T> =>
    task({ transaction: unit.transaction, onRollback: (step) => void (unit.transaction && unit.undo.push(step)) });
  return outer.inTurn(async () => {
    // On PostgreSQL a failed statement spoils its whole transaction, unless there is a savepoint to go back to.
    if (unit.transaction && db.getDialect() === 'postgres') return savepoint(db, unit, run);
    try {
      return await unit.run(db, run);
    } finally {
      outer.undo.push(...unit.undo);
    }
  });
}

/** Runs a query in the current transaction, if it is still open. */
export function read<T>(
  db: Sequelize,
  given: Transaction | null | undefined,
  task: (transaction?: Transaction | null) => Promise<T>,
): Promise<T> {
  if (given !== undefined) return task(given);
  let unit = branchValue<Unit>(db);
  while (unit && (unit.state !== 'open' || unit.doomed)) unit = unit.parent;
  if (unit?.transaction) return task(unit.transaction);
  // A database in memory has a single connection, where a read would see another request's transaction.
  const { storage, host } = (db as unknown as { options: { storage?: string; host?: string } }).options;
  const queue = (storage ?? host ?? ':memory:') === ':memory:' ? (unit ?? outermost(db)) : undefined;
  return queue ? queue.inTurn(() => new Unit(undefined, queue, true).run(db, task)) : task();
}
