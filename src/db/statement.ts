import type { Model, Sequelize } from 'sequelize';
import { orm } from './sequelize';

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
  #instance: Model | undefined;

  /** Watches the first statement on `instance` whose options have this object as `pikoStatement`. */
  expect(instance: Model): void {
    this.#instance = instance;
    if (watched.has(instance.sequelize)) return;
    watched.add(instance.sequelize);
    instance.sequelize.addHook('beforeQuery', (options: object, query: unknown) => {
      const { pikoStatement: statement, instance: subject } = options as {
        pikoStatement?: Statement;
        instance?: Model;
      };
      if (statement && statement.#instance === subject && statement.rows === undefined)
        statement.#watch(query as Query);
    });
  }

  #watch(query: Query): void {
    const run = query.run.bind(query);
    if (query.options.type === orm.QueryTypes.DELETE) query.options.type = orm.QueryTypes.BULKDELETE;
    query.run = (...args) =>
      run(...args).then(
        (result) => ((this.rows = Number(Array.isArray(result) ? result[1] : result)), result),
        (error: Error) => Promise.reject((this.error = error)),
      );
  }
}
