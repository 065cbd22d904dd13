import type { Sequelize, Transaction } from 'sequelize';
import { branchValue, withBranchValue } from '../core/scope';
import { PersistenceException } from './errors';
import { orm } from './sequelize';

export type InternalTransaction = Transaction & {
  sequelize: Sequelize;
  parent?: Transaction;
  savepoints: InternalTransaction[];
  name?: string;
  finished?: string;
};

const LOST = 'piko-express lost transaction';

/** A transaction, a savepoint, one record's write, or SQLite's write queue. Tasks inside it run one at a time. */
export class TransactionScope {
  state: 'open' | 'ended' | 'failed' = 'open';
  readonly #undo: (() => void)[] = [];
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly kind: 'layer' | 'host' | 'statement' | 'queue',
    readonly transaction?: Transaction,
    readonly outer?: TransactionScope,
  ) {}

  get hasFailed(): boolean {
    return this.state === 'failed' || (this.outer?.hasFailed ?? false);
  }

  /** Whether this scope, or one around it, belongs to a `transaction()` that is still running. */
  get isInLayerTransaction(): boolean {
    return (this.kind === 'layer' && this.state === 'open') || (this.outer?.isInLayerTransaction ?? false);
  }

  /** Whether the task of a `transaction()` around this has failed. */
  get isInFailedTask(): boolean {
    return (this.kind === 'layer' && this.state === 'failed') || (this.outer?.isInFailedTask ?? false);
  }

  isInside(scope: TransactionScope): boolean {
    return this === scope || (this.outer?.isInside(scope) ?? false);
  }

  enqueue<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(() => (this.hasFailed ? Promise.reject(transactionEnded()) : task()));
    this.#last = result.catch(() => undefined);
    return result;
  }

  /** Runs `task` inside this scope, and waits for the tasks that it has queued. */
  async run<T>(db: Sequelize, task: () => T | Promise<T>): Promise<T> {
    try {
      const result = await enter(db, this, task);
      if (this.state === 'failed') throw transactionEnded('the database has rolled this transaction back.');
      this.state = 'ended';
      return result;
    } catch (error) {
      this.state = 'failed';
      throw error;
    } finally {
      await this.#last;
    }
  }

  /** Registers `step` to run once, when this scope or one around it is rolled back. */
  onRollback(step: () => void): void {
    if (!this.transaction) return;
    const pending = [step];
    const once = (): void => pending.pop()?.();
    this.#undo.push(once);
    this.outer?.onRollback(once);
  }

  undoInMemory(): void {
    for (const step of this.#undo.splice(0).reverse()) step();
  }
}

export function transactionEnded(
  message = 'a write arrived after its transaction had ended. Await every write inside transaction().',
): PersistenceException {
  return new PersistenceException('E_TRANSACTION_ENDED', message);
}

function namespace(): { get(key: string): unknown; set(key: string, value: unknown): void } | undefined {
  return Reflect.get(orm.Sequelize, '_cls') as ReturnType<typeof namespace>;
}

export function clsTransaction(): InternalTransaction | undefined {
  return (namespace()?.get('transaction') ?? namespace()?.get(LOST) ?? undefined) as InternalTransaction | undefined;
}

/**
 * Fails the scopes if Sequelize rolls back during `task`, as after a deadlock. A later write would commit by itself.
 */
export function detectRollback<T>(scope: TransactionScope | undefined, task: () => Promise<T>): Promise<T> {
  const transaction = scope?.transaction as InternalTransaction | undefined;
  if (!transaction) return task();
  const isFromCls = clsTransaction() === transaction;
  return task().catch((error: unknown) => {
    if (transaction.finished !== 'rollback') throw error;
    for (let each = scope; each?.transaction; each = each.outer) each.state = 'failed';
    if (isFromCls) namespace()!.set(LOST, transaction);
    throw error;
  });
}

function enter<T>(db: Sequelize, scope: TransactionScope, task: () => T): T {
  return withBranchValue(db, { scope, fromCls: clsTransaction() }, task);
}

/** Returns the innermost scope. A transaction that CLS has got since a scope was entered lies inside that scope. */
export function currentTransactionScope(db: Sequelize): TransactionScope | undefined {
  const entered = branchValue<{ scope: TransactionScope; fromCls: unknown }>(db);
  const fromCls = clsTransaction();
  return fromCls?.sequelize === db && fromCls !== entered?.fromCls
    ? scopeOfHostTransaction(fromCls, entered?.scope)
    : entered?.scope;
}

/** Runs `task` so that the records in it join the transaction that the caller has `given`. */
export function withTransaction<T>(db: Sequelize, given: Transaction | undefined, task: () => Promise<T>): Promise<T> {
  if (!given) return task();
  const current = currentTransactionScope(db);
  if (given === current?.transaction) return task();
  if ((given as InternalTransaction).finished)
    return Promise.reject(transactionEnded('that transaction has already ended.'));
  return enter(db, scopeOfHostTransaction(given, current), task);
}

const hostScopes = new WeakMap<Transaction, TransactionScope>();

/** Returns the scope of a host's transaction. It wraps `rollback()`, for which Sequelize has no hook. */
function scopeOfHostTransaction(transaction: Transaction, around: TransactionScope | undefined): TransactionScope {
  const known = hostScopes.get(transaction);
  if (known) return known;
  const { parent, sequelize } = transaction as InternalTransaction;
  const outer = parent && (around?.transaction === parent ? around : scopeOfHostTransaction(parent, around));
  const scope = new TransactionScope('host', transaction, outer);
  const [rollback, afterCommit] = [transaction.rollback.bind(transaction), transaction.afterCommit.bind(transaction)];
  const end = (): void => void (scope.state = scope.hasFailed ? 'failed' : 'ended');
  transaction.rollback = () => rollback().then(() => (end(), scope.undoInMemory()));
  afterCommit(end);
  interceptAfterCommit(sequelize, transaction, afterCommit);
  hostScopes.set(transaction, scope);
  return scope;
}

/** Hands a transaction's `afterCommit` callbacks to `keep`, so that they are dropped with their savepoint. */
export function interceptAfterCommit(
  db: Sequelize,
  transaction: Transaction,
  keep: (run: () => Promise<void>) => void,
): void {
  transaction.afterCommit = (callback) => {
    let isWanted = true;
    const scope = currentTransactionScope(db);
    if (scope?.transaction === transaction) scope.onRollback(() => (isWanted = false));
    keep(async () => (isWanted ? callback(transaction) : undefined));
  };
}
