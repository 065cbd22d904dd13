import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { Sequelize } from 'sequelize';
import { folderWith } from './files';

export const sqliteFile = () => `sqlite:${join(folderWith(), 'test.sqlite')}`;

const SERVERS = { PostgreSQL: process.env.TEST_POSTGRES_URL, MariaDB: process.env.TEST_MYSQL_URL };

/**
 * Declares tests for SQLite, and for each server whose URL is set; one that cannot be reached fails them.
 * `table(name)` gives a name that no other run uses, and that table is dropped at the end.
 */
export function onEachDatabase(declare) {
  const urls = Object.entries({ SQLite: sqliteFile(), ...SERVERS }).filter(([, url]) => url);
  describe.each(urls)('on %s', (_name, url) => {
    const db = new Sequelize(url, { logging: false });
    const prefix = `piko_${randomBytes(4).toString('hex')}_`;
    const tables = [];
    const table = (name) => (tables.unshift(prefix + name), prefix + name);
    beforeAll(() => db.authenticate());
    afterAll(async () => {
      for (const name of tables) await db.getQueryInterface().dropTable(name);
      await db.close();
    });
    declare({ db, url, table });
  });
}

/** Makes the tables of record classes, and empties them before each test. */
export function useTables(db, ...types) {
  beforeAll(async () => {
    for (const type of types) await type.model(db).sync();
  });
  beforeEach(async () => {
    for (const type of types.toReversed()) await type.model(db).unscoped().destroy({ where: {}, force: true });
  });
}

export async function saved(record, values = {}) {
  expect(await Object.assign(record, values).save()).toBe(true);
  return record;
}

export const coded = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
