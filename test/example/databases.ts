import { randomBytes } from 'node:crypto';
import { Sequelize } from 'sequelize';
import { compiledExample } from '../support/compiled';
import { onEachDatabase } from '../support/databases';
import { startExample } from '../support/example';

/**
 * Declares tests against a running example on each database. Its tables have fixed names, so on a server it gets a
 * database of its own. `example.site` is the client, `example.db` a connection, and `restart()` keeps the data.
 */
export function onEachExample(declare) {
  const compiled = compiledExample();
  onEachDatabase(({ db: server, url }) => {
    const name = url.startsWith('sqlite:') ? undefined : `piko_example_${randomBytes(4).toString('hex')}`;
    const DATABASE_URL = name ? Object.assign(new URL(url), { pathname: name }).href : url;
    const example = {
      site: undefined,
      db: new Sequelize(DATABASE_URL, { logging: false }),
      async restart(env = {}) {
        await example.site?.stop();
        example.site = await startExample({ DATABASE_URL, ...env }, compiled);
      },
    };
    describe('the example', () => {
      beforeAll(async () => {
        if (name) await server.query(`CREATE DATABASE ${name}`);
        await example.restart();
      });
      afterAll(async () => {
        await example.site?.stop();
        await example.db.close();
        if (name) await server.query(`DROP DATABASE IF EXISTS ${name}`);
      });
      declare(example);
    });
  });
}
