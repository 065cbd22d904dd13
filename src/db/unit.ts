import type { Sequelize, Transaction } from 'sequelize';
import { branchValue, withBranchValue } from '../core/scope';
import { PersistenceException } from './errors';
import { orm } from './sequelize';

export type Begun = Transaction & { sequelize: Sequelize; parent?: Transaction; finished?: string };

const LOST = 'piko-express lost transaction';

/** A transaction, a savepoint in one, or a single statement. What starts inside it takes turns. */
export class Unit {
  state: 'open' | 'ended' | 'failed' = 'open';
  readonly #undo: (() => void)[] = [];
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    readonly kind: 'ours' | 'hosts' | 'statement' | 'queue',
    readonly transaction?: Transaction,
    readonly outer?: Unit,
  ) {}

  get doomed(): boolean {
    return this.state === 'failed' || (this.outer?.doomed ?? false);
  }

  /** Whether `transaction()` has begun this, or something around it, and is still running. */
  get isInOurs(): boolean {
    return (this.kind === 'ours' && this.state === 'open') || (this.outer?.isInOurs ?? false);
  }

  /** Whether the task of a `transaction()` around this has failed. */
  get isInFailedTask(): boolean {
    return (this.kind === 'ours' && this.state === 'failed') || (this.outer?.isInFailedTask ?? false);
  }

  isInside(unit: Unit): boolean {
    return this === unit || (this.outer?.isInside(unit) ?? false);
  }

  inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(() => (this.doomed ? Promise.reject(transactionEnded()) : task()));
    this.#last = result.catch(() => undefined);
    return result;
  }

  /** Runs `task` inside this unit, and waits for what it has started. */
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

  /** `step` runs once, when this unit or one around it is rolled back. */
  onRollback(step: () => void): void {
    if (!this.transaction) return;
    const pending = [step];
    const once = (): void => pending.pop()?.();
    this.#undo.push(once);
    this.outer?.onRollback(once);
  }

  rewind(): void {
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

export function ambientTransaction(): Begun | undefined {
  return (namespace()?.get('transaction') ?? namespace()?.get(LOST) ?? undefined) as Begun | undefined;
}

/** After a deadlock Sequelize rolls back and forgets the transaction, so the next write would be committed outside it. */
export function unlessLost<T>(unit: Unit | undefined, task: () => Promise<T>): Promise<T> {
  const begun = unit?.transaction as Begun | undefined;
  if (!begun) return task();
  const isAmbient = ambientTransaction() === begun;
  return task().catch((error: unknown) => {
    if (begun.finished !== 'rollback') throw error;
    for (let each = unit; each?.transaction; each = each.outer) each.state = 'failed';
    if (isAmbient) namespace()!.set(LOST, begun);
    throw error;
  });
}

function enter<T>(db: Sequelize, unit: Unit, task: () => T): T {
  return withBranchValue(db, { unit, ambient: ambientTransaction() }, task);
}

/** The innermost: a transaction that CLS has got since a unit was entered lies inside that unit. */
export function currentUnit(db: Sequelize): Unit | undefined {
  const entered = branchValue<{ unit: Unit; ambient: unknown }>(db);
  const ambient = ambientTransaction();
  return ambient?.sequelize === db && ambient !== entered?.ambient ? unitOf(ambient, entered?.unit) : entered?.unit;
}

/** Runs `task` so that the records in it join the transaction that the caller has `given`. */
export function within<T>(db: Sequelize, given: Transaction | undefined, task: () => Promise<T>): Promise<T> {
  if (!given) return task();
  const current = currentUnit(db);
  if (given === current?.transaction) return task();
  if ((given as Begun).finished) return Promise.reject(transactionEnded('that transaction has already ended.'));
  return enter(db, unitOf(given, current), task);
}

const hostUnits = new WeakMap<Transaction, Unit>();

/** Follows a transaction of the host's to its end. Sequelize has no hook for a rollback. */
function unitOf(transaction: Transaction, around: Unit | undefined): Unit {
  const known = hostUnits.get(transaction);
  if (known) return known;
  const { parent, sequelize } = transaction as Begun;
  const outer = parent && (around?.transaction === parent ? around : unitOf(parent, around));
  const unit = new Unit('hosts', transaction, outer);
  const [rollback, afterCommit] = [transaction.rollback.bind(transaction), transaction.afterCommit.bind(transaction)];
  const end = (): void => void (unit.state = unit.doomed ? 'failed' : 'ended');
  transaction.rollback = () => rollback().then(() => (end(), unit.rewind()));
  afterCommit(end);
  rememberCallbacks(sequelize, transaction, afterCommit);
  hostUnits.set(transaction, unit);
  return unit;
}

/** Hands a transaction's `afterCommit` callbacks to `keep`, so that they are dropped with their savepoint. */
export function rememberCallbacks(db: Sequelize, begun: Transaction, keep: (run: () => Promise<void>) => void): void {
  begun.afterCommit = (callback) => {
    let isWanted = true;
    const unit = currentUnit(db);
    if (unit?.transaction === begun) unit.onRollback(() => (isWanted = false));
    keep(async () => (isWanted ? callback(begun) : undefined));
  };
}
