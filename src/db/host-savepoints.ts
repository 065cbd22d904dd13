import type { Transaction } from 'sequelize';
import { branchValue, withBranchValue } from '../core/scope';
import type { InternalTransaction } from './transaction-scope';

/** Matches the commands for a savepoint that Sequelize has named. */
const COMMAND = /^(ROLLBACK TO )?SAVEPOINT \W?([\w-]+-sp-\d+)/;

/** The key under which the async context holds the savepoint whose task is running. */
const RUNNING = {};

/** Tracks the savepoints that the host makes with `db.transaction({ transaction })`, and who writes after each. */
export class HostSavepoints {
  #writeCount = 0;
  /** The number of the last write of the transaction, and of each of its savepoints. */
  readonly #lastWrites = new Map<Transaction, number>();
  /** The database's stack of savepoints. Sequelize never releases one, and may use a name twice. */
  readonly #stack: { name: string; writeCount: number }[] = [];

  recordWrite(writer: Transaction): void {
    this.#lastWrites.set(writer, ++this.#writeCount);
  }

  /** Follows a command that was sent for `parent`. Returns true if it has undone a write from outside its savepoint. */
  recordCommand(sql: string, parent: Transaction): boolean {
    const [, isRollback, name] = COMMAND.exec(sql) ?? [];
    if (!name) return false;
    if (!isRollback) {
      this.#stack.push({ name, writeCount: this.#writeCount });
      return false;
    }
    // A savepoint that is not on the stack began before the tracking did, and so before every recorded write.
    this.#stack.length = this.#stack.findLastIndex((entry) => entry.name === name) + 1;
    const start = this.#stack.at(-1)?.writeCount ?? 0;
    const { savepoints } = parent as InternalTransaction;
    const savepoint = savepoints.findLast((each) => each.name === name && each.finished === 'rollback');
    return [...this.#lastWrites].some(([writer, number]) => number > start && !isInside(writer, savepoint));
  }
}

export function isHostRollback(sql: string): boolean {
  return COMMAND.exec(sql)?.[1] !== undefined;
}

/** Runs the task of a host's savepoint. Its writes belong to that savepoint, even those that name the parent. */
export function runInHostSavepoint<T>(savepoint: Transaction, task: () => T): T {
  return withBranchValue(RUNNING, savepoint, task);
}

/** The transaction or savepoint on whose behalf the calling code sends a query that names `transaction`. */
export function writerFor(transaction: Transaction): Transaction {
  const running = branchValue<Transaction>(RUNNING);
  return running && isInside(running, transaction) ? running : transaction;
}

function isInside(inner: Transaction | undefined, outer: Transaction | undefined): boolean {
  return !!inner && (inner === outer || isInside((inner as InternalTransaction).parent, outer));
}
