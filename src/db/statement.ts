import type { Model, Sequelize } from 'sequelize';
import { orm } from './sequelize';
import type { Joined } from './transaction';

const STATEMENT = Symbol('piko.statement');
const watched = new WeakSet<Sequelize>();

interface Query {
  options: { type?: string };
  run(...args: unknown[]): Promise<unknown>;
}

/** What became of the statement behind an instance's `save()` or `destroy()`, neither of which tells. */
export class Statement {
  /** How many rows it has changed, once it has run. */
  rows: number | undefined;
  /** Its own failure, as against a hook's. */
  error: unknown;
  /** To be added to the call's options. */
  readonly options = { [STATEMENT]: this };

  constructor(
    readonly instance: Model,
    readonly transaction: Joined,
  ) {
    const db = instance.sequelize;
    if (watched.has(db)) return;
    watched.add(db);
    db.addHook('beforeQuery', (options: object, query: unknown) => {
      const { [STATEMENT]: statement, instance: subject } = options as { [STATEMENT]?: Statement; instance?: Model };
      if (statement && statement.instance === subject && statement.rows === undefined) statement.#watch(query as Query);
    });
  }

  #watch(query: Query): void {
    const run = query.run.bind(query);
    if (query.options.type === orm.QueryTypes.DELETE) query.options.type = orm.QueryTypes.BULKDELETE;
    query.run = async (...args) => {
      const result = await run(...args).catch((error: Error) => Promise.reject((this.error = error)));
      this.rows = Number(Array.isArray(result) ? result[1] : result);
      return result;
    };
  }
}
